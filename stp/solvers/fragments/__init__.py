"""Gives bounds from an LP in which vehicles flow through fragments of routes. Read `graph.py` first."""
