"""Recognises the columns of a booking log."""
