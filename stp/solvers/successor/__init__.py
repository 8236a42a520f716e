"""Elting and Ehmke's constraint model, on CP-SAT. Read `model.py` first."""
