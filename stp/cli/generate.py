"""Defines the command `stp generate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import stp
from stp.cli.options import Adv, Dod, Out, Overwrite, Seed, U

if TYPE_CHECKING:
    from stp.travel import Network

_KINDS = (
    "oberharz; hosni-a to hosni-f, hosni-dynamic; li-static, li-freight, li-dynamic; "
    "santos-static, santos-day; kim-a, kim-b."
)
_PLACES_ON_ROADS = 2_000


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help=_KINDS)],
    seed: Seed = 0,
    requests: Annotated[int | None, Option(help="Number of requests, parcels aside.")] = None,
    vehicles: Annotated[int | None, Option(help="Number of vehicles.")] = None,
    dod: Dod = None,
    adv: Adv = None,
    u: U = None,
    seats: Annotated[int | None, Option(help="Seats in each vehicle (oberharz).")] = None,
    parcels: Annotated[int | None, Option(help="Number of parcels (li).")] = None,
    pattern: Annotated[str | None, Option(help="Where parcels go: SS, SC, CS, CC or SF (li).")] = None,
    delay: Annotated[float | None, Option(help="Latest arrival, as a multiple of the direct time (santos).")] = None,
    delay_minutes: Annotated[float | None, Option(help="Or as so much more than its direct time (santos).")] = None,
    hours: Annotated[float | None, Option(help="How long requests come in (santos-day, kim).")] = None,
    network: Annotated[
        Path | None, Option(help="A scenario folder or an OpenStreetMap extract to take the places from (santos, kim).")
    ] = None,
    out: Out = Path("scenario"),
    overwrite: Overwrite = False,
) -> None:
    """Write a scenario folder by a paper's recipe."""
    settings = {"requests": requests, "vehicles": vehicles, "dod": dod, "adv": adv, "u": u, "seats": seats}
    others = {"parcels": parcels, "pattern": pattern, "delay": delay, "delay_minutes": delay_minutes, "hours": hours}
    given = {**settings, **others, "network": network and _network(network)}
    scenario = stp.generate(kind, seed, **{name: value for name, value in given.items() if value is not None})
    stp.save_scenario(scenario, out, overwrite=overwrite)
    print(f"Wrote {len(scenario.requests):,} requests and {len(scenario.vehicles):,} vehicles to {out}")


def _network(path: Path) -> "Network":
    from stp.formats.scenario import read_scenario

    if path.is_dir():
        return read_scenario(path, needs_requests=False, bad_rows=None).network
    return stp.Roads.sample(path, _PLACES_ON_ROADS)
