"""The methods that find plans and proofs, a folder each.

Start with `successor/model.py`: it is Elting and Ehmke's constraint model, and states every rule.

    successor/  that model, on CP-SAT
    columns/    whole routes, by column generation and branch and price
    fragments/  an LP of vehicles that flow through fragments of routes; it gives only bounds
    search/     heuristics: repair, annealing and GRASP
    freight/    Li et al.'s insertion of parcels into given sequences

In a folder, `deciding.py` says whether some rides can all be served, and `optimising.py` works on a `Task`.
`walks.py` bounds the distance where routes cannot be priced.
`settling/` combines the methods for one hard ride, and `methods.py` for `solve`.
"""
