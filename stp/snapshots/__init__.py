"""The fleet's state as a value: what it holds, its file, and its way into a `Fleet` and out of one."""
