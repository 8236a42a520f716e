"""Reads and writes GTFS-Flex, the standard for describing on-demand service."""
