"""One route: timing it, checking its rules, and changing the order of its stops."""
