"""Generates whole routes by labelling, as the columns of an LP. Read `generation.py` first."""
