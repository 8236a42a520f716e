"""Holds the LNS for static problems on a compact copy of the routes. Read `tables.py` first."""
