"""A snapshot and a request in, a verdict out. Read `checking.py` first."""
