"""Escapement to the branches of a river, from tags that arrays hear."""
