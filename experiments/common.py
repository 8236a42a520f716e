"""What the scripts share."""

import time

import pandas as pd
from loky import get_reusable_executor

import stp


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def two_at_a_time(function, cases):
    """A row for each case, which is a dict of arguments, with the dict of figures that the function returns."""
    running = [get_reusable_executor(2).submit(function, **case) for case in cases]
    return pd.DataFrame([case | future.result() for case, future in zip(cases, running, strict=True)])


def solved(problem, seconds, method="auto", **options):
    """The audited summary, with the time taken and the gap to the bound as a percentage of the objective."""
    stp.solve(stp.generate("li-freight", requests=1, parcels=1), method, effort=0.001)  # loads the kernel
    result, taken = timed(stp.solve, problem, method, seconds=seconds, **options)
    value, bound = result.summary["objective"], result.summary["bound"]
    assert value is None or not result.audit()
    return result.summary | {"s": taken, "gap %": 100 * abs(bound / value - 1) if value else None}


def show(table, decimals=2):
    print(table.round(decimals).to_string(), end="\n\n", flush=True)
