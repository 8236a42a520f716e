"""Puts into words each value that a scenario has from somewhere other than its log."""

from collections.abc import Sequence

import polars as pl

from stp.importing.bookings import Log
from stp.importing.reading import counted
from stp.importing.scenarios import RIDES_PER_VEHICLE_HOUR, Supply
from stp.model import Vehicle


def assumed(log: Log, rides: pl.DataFrame, supply: Supply, fleet: Sequence[Vehicle]) -> list[str]:
    def lacking(role: str) -> str:
        """Says in words which rides lack this role, or returns "" if none does."""
        count = rides[role].null_count() if role in rides.columns else len(rides)
        return "" if not count else "every ride" if count == len(rides) else counted(count, "ride")

    settings, found = supply.settings, []
    if whom := lacking("booked_at"):
        consequence = " No vehicle can set out early, so distant rides are proved impossible." * (supply.notice_s < 300)
        arrivals = ", and two hours more if it names only an arrival" * bool(lacking("earliest_pickup"))
        found.append(
            f"Notice: the log has no booking time for {whom}, so it is taken to be booked "
            f"{supply.notice_s / 60:g} minutes "
            f"ahead{arrivals} (--notice).{consequence}"
        )
    if whom := lacking("latest_pickup"):
        minutes = settings["defaults.pickup_window_s"] / 60
        found.append(
            f"Window: for {whom}, the pickup may be at most {minutes:g} minutes after the wanted time (--window)."
        )
    if whom := lacking("max_ride_s"):
        factor, base = settings["defaults.max_ride_factor"], "calibrated" if supply.calibration else "direct"
        found.append(f"Ride limit: for {whom}, {factor:g} times its {base} time (--ride-factor).")
    boarding = f"{supply.service_s} s for a party to board or alight (--service), and " * bool(lacking("service_s"))
    stop_s = supply.calibration.fit.stop_s if supply.calibration else settings["defaults.stop_s"]
    found.append(f"Stop time: {boarding}{stop_s} s for each stop ({'fitted' if supply.calibration else '--stop-s'}).")
    return [*found, *_travel(supply), _fleet(log, supply, fleet), *_feed(supply)]


def _travel(supply: Supply) -> list[str]:
    extract = supply.settings.get("travel.osm")
    if (calibration := supply.calibration) is None:
        roads = f"the roads of {extract.name} at their usual speeds" if extract else ""
        return [f"Speed: {roads or f'{supply.speed_kmh:g} km/h on straight lines (--speed, --osm)'}, without traffic."]
    fit = calibration.fit
    pace = f"{fit.factor:.2f} times the road times" if extract else f"{supply.speed_kmh:g} km/h on straight lines"
    least, most = fit.by_hour.min() / fit.factor, fit.by_hour.max() / fit.factor
    return [
        f"Speed: fitted as {pace}. By hour, driving takes {least:.2f} to {most:.2f} times as long "
        "(traffic.csv), and legs "
        f"vary with a noise of {calibration.noise:g}.",
        calibration.account,
    ]


def _fleet(log: Log, supply: Supply, fleet: Sequence[Vehicle]) -> str:
    first, spell = fleet[0], log.clock.spell
    count = vehicle_count(fleet)
    why = "" if supply.vehicles else f", invented as one for every {RIDES_PER_VEHICLE_HOUR} rides of the busiest hour"
    room = f"{counted(first.seats, 'seat')} and {counted(first.wheelchairs, 'wheelchair place')}"
    where = f"Each starts and ends at {first.start}" if supply.depot else "Each starts at one of the first pickups"
    when = f"from {spell(first.shift_start)} to {spell(first.shift_end)}" + ", and so each day" * (len(fleet) > count)
    return (
        f"Fleet: {counted(count, 'vehicle')}{why} (--vehicles), with {room}. {where} (--depot), and works "
        f"{when} (--shift)."
    )


def vehicle_count(fleet: Sequence[Vehicle]) -> int:
    return len({vehicle.id for vehicle in fleet})


def _feed(supply: Supply) -> list[str]:
    if supply.feed is None:
        return []
    agency = supply.feed.contacts.agency.get("agency_name", supply.feed.agency)
    return [f"Service: rides outside the GTFS feed of {agency} are declined."]
