"""The HDF5 results file."""

from abm.results.reader import Results

__all__ = ["Results"]
