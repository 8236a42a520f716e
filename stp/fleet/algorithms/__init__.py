"""Offers the kernel's searches and its labelling in the fleet's terms."""
