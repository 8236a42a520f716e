"""A command is a function that changes the service. It takes a `CommandContext`, and runs on the writer's thread."""
