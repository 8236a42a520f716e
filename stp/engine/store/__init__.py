"""Keeps the engine's state in a file, so that opening it decides nothing again. docs/development.md has the format."""
