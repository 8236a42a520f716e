"""Runs Numba on flat arrays: timing, insertion, large neighbourhood search and labelling. Only `stp.fleet` calls it."""
