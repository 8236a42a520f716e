"""A service's one file: the engine's tables, and its own beside them."""
