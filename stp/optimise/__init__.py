"""Optimising many rides at once, for `solve`, for batches and between requests."""
