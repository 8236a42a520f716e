"""Solves the pricing problem of column generation by labelling, and the relaxations that give bounds."""
