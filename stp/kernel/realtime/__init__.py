"""The rolling horizon: the clock fixes stops, and delays and diversions change a route under way."""
