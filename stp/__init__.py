"""Accept or reject shared-taxi rides, with a plan or a proof.

Names are imported on first use, which keeps `stp --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stp.engine import Engine
    from stp.errors import InputError
    from stp.exact.feasibility import feasible
    from stp.formats.scenario import load_scenario
    from stp.formats.scenario_writer import save_scenario
    from stp.model import Decision, Policy, Request, Scenario, Stop, Vehicle
    from stp.study.demand import oberharz
    from stp.study.reshape import reshape
    from stp.study.result import Result
    from stp.study.simulation import simulate
    from stp.travel import GreatCircle, Matrix, Network, Plane

__all__ = [
    "Decision",
    "Engine",
    "GreatCircle",
    "InputError",
    "Matrix",
    "Network",
    "Plane",
    "Policy",
    "Request",
    "Result",
    "Scenario",
    "Stop",
    "Vehicle",
    "feasible",
    "load_scenario",
    "oberharz",
    "reshape",
    "save_scenario",
    "simulate",
]

_HOMES = {
    "engine": ["Engine"],
    "errors": ["InputError"],
    "exact.feasibility": ["feasible"],
    "formats.scenario": ["load_scenario"],
    "formats.scenario_writer": ["save_scenario"],
    "model": ["Decision", "Policy", "Request", "Scenario", "Stop", "Vehicle"],
    "study.demand": ["oberharz"],
    "study.reshape": ["reshape"],
    "study.result": ["Result"],
    "study.simulation": ["simulate"],
    "travel": ["GreatCircle", "Matrix", "Network", "Plane"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"stp.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'stp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
