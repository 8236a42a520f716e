"""Runs the rolling horizon: the clock fixes stops, and delays and diversions change a route that is under way."""
