"""Many simulated days: grids of settings, on one machine or a cluster."""
