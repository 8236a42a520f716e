"""The pricing problem of column generation, solved by labelling, and the relaxations that give bounds."""
