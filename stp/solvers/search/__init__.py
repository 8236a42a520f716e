"""Holds the heuristics, which find plans and prove nothing."""
