"""Holds the methods that find plans, bounds and proofs, with a folder for each.

Start with `successor/model.py`: it is Elting and Ehmke's constraint model, and states every rule.

    successor/  that model, on CP-SAT
    columns/    column generation over whole routes, and branch and price
    fragments/  an LP in which vehicles flow through fragments of routes; it gives only bounds
    search/     heuristics: large neighbourhood search (LNS) and GRASP
    freight/    Li et al.'s insertion of parcels into given sequences

In a folder, `deciding.py` says whether some rides can all be served, and `optimising.py` works on a `Task`. `walks.py`
bounds the distance where the time windows are too wide to price routes, and `cliques.py` finds rides that outnumber
their vehicles. `portfolio/` combines the methods for one hard ride, and `methods.py` combines them for `solve`.
"""
