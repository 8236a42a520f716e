"""Makes a scenario from an operator's booking log."""
