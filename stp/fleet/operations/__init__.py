"""Applies what happens to a fleet during the day: delays, breakdowns, diversions, repositioning and shift changes."""
