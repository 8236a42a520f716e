"""Compiling the kernel with Numba: its entry points, the functions that they call, and the records that they take."""
