"""Demand, simulation and statistics."""
