"""Heuristics, which find plans and prove nothing."""
