"""The studies of validate.py, and the record and summary that they share."""
