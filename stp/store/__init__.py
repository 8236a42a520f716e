"""An engine that survives a restart."""
