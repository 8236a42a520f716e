"""Whole routes as the columns of an LP, found by labelling. Read `generation.py` first."""
