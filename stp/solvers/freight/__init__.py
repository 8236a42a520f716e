"""Solves Li et al.'s problem of inserting parcels into given sequences of passengers."""
