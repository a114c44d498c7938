"""Tagging to measure the catchability of a test net (Labelle 2009)."""
