"""Holds the kernel's arrays, and the travel times, loads and costs that are read from them."""
