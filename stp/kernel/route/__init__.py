"""Works on one route: it times it, checks its rules, and changes the order of its stops."""
