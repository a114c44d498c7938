"""Replicate a scenario, and score its estimators."""
