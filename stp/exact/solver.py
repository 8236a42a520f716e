"""Running CP-SAT repeatably, and so that Ctrl-C stops it."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Literal

from ortools.sat.python import cp_model

Answer = Literal["feasible", "infeasible", "unknown"]


def run(model: cp_model.CpModel, work: float, **parameters: Any) -> tuple[Answer, cp_model.CpSolver]:
    """Solves within `work` units of CP-SAT's deterministic time."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # with more, a run does not repeat
    solver.parameters.max_deterministic_time = work
    solver.parameters.catch_sigint_signal = False
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)

    # Python handles signals only between bytecodes of the main thread, so that one must not be solving.
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        try:
            while not solving.done():
                wait([solving], timeout=0.1)
        finally:
            while not solving.done():
                solver.stop_search()
                wait([solving], timeout=0.01)
    status = solving.result()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"invalid CP-SAT model: {model.validate()}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "feasible", solver
    return ("infeasible" if status == cp_model.INFEASIBLE else "unknown"), solver
