"""Defines the arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import stp
from stp.options import DEFINITIONS

if TYPE_CHECKING:
    from stp.model import Policy, Scenario

BUILT_IN = "oberharz"
BAD_ROWS = "bad_rows.csv"

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A scenario folder, or oberharz.")]
Dod = Annotated[float | None, Option(help="Share of spontaneous requests, from 0 to 1.")]
Adv = Annotated[float | None, Option(help="Minutes of notice for a spontaneous request.")]
U = Annotated[float | None, Option(help="Width of a request's window, in minutes.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
_STRATEGIES = "first-fit, cheapest, cp, exact, anticipate, incremental, nearest, grasp or columns"
StrategyName = Annotated[str, Option(help=f"{_STRATEGIES}.")]
StrategyOrFunction = Annotated[str, Option(help=f"{_STRATEGIES}; or your own, as module:function.")]
_STOP_S = DEFINITIONS["stop_s"].flag
StopS = Annotated[int | None, Option(metavar="SECONDS", help=_STOP_S and _STOP_S.help)]
TrafficFile = Annotated[
    Path | None, Option(metavar="FILE", help="A table like traffic.csv, with the columns at and factor.")
]
SkipBadRows = Annotated[
    bool, Option("--skip-bad-rows", help=f"Go on without bad requests, and write them to {BAD_ROWS}.")
]
Gtfs = Annotated[Path | None, Option(metavar="FEED", help="Decline rides outside this GTFS-Flex feed's services.")]
CostPerHour = Annotated[float | None, Option(help="What a vehicle costs an hour, for the cost of a trip.")]
CostPerKm = Annotated[float | None, Option(help="What a vehicle costs a km, for the cost of a trip.")]
Tiles = Annotated[
    str | None, Option(metavar="URL", help="Map tiles for the page to fetch, such as https://host/{z}/{x}/{y}.png.")
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace another scenario in that folder.")]
Report = Annotated[bool, Option(help="Write report.html.")]
GeoJson = Annotated[bool, Option("--geojson", help="Write routes.geojson, as is always done on roads.")]


def is_built_in(name: str) -> bool:
    """Tells whether the name means the built-in Oberharz day.

    A folder that is called oberharz is the user's own, if it holds a scenario.
    """
    return name == BUILT_IN and not Path(name, "scenario.toml").exists()


def open_scenario(name: str, policy: "Policy", seed: int, bad_rows: Path | None = None) -> "Scenario":
    if is_built_in(name):
        return stp.oberharz(policy, seed)
    scenario = stp.load_scenario(name, bad_rows=bad_rows)
    return scenario if policy == stp.Policy() else stp.reshape(scenario, policy, seed)


def open_service(name: str) -> "Scenario":
    """Opens a scenario for its places and vehicles, so its folder needs no requests.csv."""
    from stp.formats.scenario import read_scenario

    return stp.oberharz() if is_built_in(name) else read_scenario(Path(name), needs_requests=False, bad_rows=None)


def given(**options: Any) -> dict[str, Any]:
    """Returns the options that were given, which leaves the others for the scenario to set."""
    return {name: value for name, value in options.items() if value is not None}


def with_driving(scenario: "Scenario", stop_s: int | None, traffic: Path | None) -> "Scenario":
    from dataclasses import replace

    from stp.formats.traffic import read_traffic

    changes = given(stop_s=stop_s)
    if traffic is not None:
        changes["traffic"] = read_traffic(traffic, scenario.clock)
    return replace(scenario, **changes) if changes else scenario


def driving_settings(scenario: "Scenario") -> dict[str, Any]:
    """Returns the entries of settings.json from which `stp audit` learns of --stop-s and --traffic."""
    from dataclasses import asdict

    from stp.model.scenario import driving_of

    stop_s, traffic = driving_of(scenario)[:2]
    return {"stop_s": stop_s, "traffic": None if traffic is None else asdict(traffic)}
