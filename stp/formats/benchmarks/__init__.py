"""Reads the benchmark files of the literature, and the solutions that are published for them."""
