"""Performance measures, and their Monte Carlo SEs."""
