"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import stp

if TYPE_CHECKING:
    from stp.model import Policy, Scenario

BUILT_IN = "oberharz"

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A scenario folder, or oberharz.")]
Dod = Annotated[float | None, Option(help="Share of spontaneous requests, from 0 to 1.")]
Adv = Annotated[float | None, Option(help="Minutes of notice for a spontaneous request.")]
U = Annotated[float | None, Option(help="Width of a request's window, in minutes.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
StrategyName = Annotated[str, Option(help="first-fit, cheapest, cp or exact.")]
Effort = Annotated[float, Option(help="Scales the work that a hard decision may take.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Report = Annotated[bool, Option(help="Write report.html.")]


def is_built_in(name: str) -> bool:
    """A folder that is called oberharz is the user's own, if it holds a scenario."""
    return name == BUILT_IN and not Path(name, "scenario.toml").exists()


def open_scenario(name: str, policy: "Policy", seed: int) -> "Scenario":
    if is_built_in(name):
        return stp.oberharz(policy, seed)
    scenario = stp.load_scenario(name)
    return scenario if policy == stp.Policy() else stp.reshape(scenario, policy, seed)
