"""What a study asks: its keys, its conditions, and how large it is."""
