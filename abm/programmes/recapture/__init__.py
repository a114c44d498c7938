"""Mark-recapture of a migrating run."""
