"""Where a study's numbers are kept: a checkpoint while it runs, and an HDF5 file after."""
