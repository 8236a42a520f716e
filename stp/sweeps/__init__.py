"""Simulates many days for a grid of settings, on one machine or a cluster."""
