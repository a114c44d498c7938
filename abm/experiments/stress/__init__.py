"""Stress tests: make an estimator's assumptions hold, then break each in turn."""
