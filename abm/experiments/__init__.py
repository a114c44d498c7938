"""Replicate, score, stress and search. Nothing here knows any one kind of study."""
