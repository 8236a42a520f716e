"""The exact models, on OR-Tools."""
