"""Numba on flat arrays: timing, insertion, ruin and recreate, and labelling. Only `stp.fleet` calls it."""
