"""Coded-wire and double-index tags, over the life of a cohort."""
