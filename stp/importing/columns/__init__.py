"""Recognising the columns of a booking log."""
