"""All that changes a service. Only the writer's thread runs it."""
