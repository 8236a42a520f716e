"""Numba on flat arrays: the fleet's state, the timing check, insertion, and ruin and recreate."""
