"""What a study file says, and the conditions that it spells out."""
