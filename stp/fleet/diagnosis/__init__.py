"""Naming the rules that keep a ride out."""
