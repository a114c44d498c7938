"""Acoustic tags, heard by lines of receivers."""
