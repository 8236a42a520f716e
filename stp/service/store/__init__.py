"""A service has one file, in which its own tables lie beside the engine's."""
