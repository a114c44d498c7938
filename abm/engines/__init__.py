"""The drivers of the rules. Import each from its own module: Mesa is slow to load."""
