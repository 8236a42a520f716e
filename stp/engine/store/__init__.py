"""The engine's file. It holds facts: opening it decides nothing again. docs/development.md describes the format."""
