"""stp generate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import stp
from stp.cli.options import Adv, Dod, Out, Seed, U
from stp.errors import one_of


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help="oberharz")],
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seed: Seed = 0,
    requests: Annotated[int, Option(help="Number of requests.")] = 250,
    vehicles: Annotated[int, Option(help="Number of vehicles.")] = 7,
    seats: Annotated[int, Option(help="Seats in each vehicle.")] = 8,
    out: Out = Path("scenario"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace another scenario in that folder.")] = False,
) -> None:
    """Write a scenario folder, to run as it is or to edit."""
    one_of(kind, "kind", ["oberharz"])
    scenario = stp.oberharz(stp.Policy(dod, adv, u), seed, requests=requests, vehicles=vehicles, seats=seats)
    stp.save_scenario(scenario, out, overwrite=overwrite)
    print(f"Wrote {len(scenario.requests):,} requests and {len(scenario.vehicles):,} vehicles to {out}")
