"""Generates demand, simulates and solves days, and works out their statistics."""
