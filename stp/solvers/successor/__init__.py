"""Solves Elting and Ehmke's constraint model with CP-SAT. Read `model.py` first, and then `building.py`."""
