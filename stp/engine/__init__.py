"""Holds the engine: its state, each call as a transaction, and its file."""

from stp.engine.engine import Engine

__all__ = ["Engine"]
