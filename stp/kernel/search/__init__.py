"""Holds the heuristics that change the routes: insertion, large neighbourhood search (LNS) and GRASP."""
