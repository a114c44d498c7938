"""Run a study's conditions, here or on a cluster, and keep what is finished."""
