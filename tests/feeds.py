"""A small GTFS-Flex feed, with places and a van to go with it."""

import json
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

import stp
from stp.model.flex import Area, Calendar, Feed, FeedStop, Trip, TripCall

RING = [[11, 48], [11.1, 48], [11.1, 48.1], [11, 48.1], [11, 48]]
HOLE = [[11.07, 48.07], [11.07, 48.09], [11.09, 48.09], [11.09, 48.07], [11.07, 48.07]]
ZONE = {"type": "Feature", "id": "town", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [RING, HOLE]}}
FILES = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nVan,https://example.org,Europe/Berlin",
    "routes.txt": "route_id,route_long_name,route_type\nr,Town van,3",
    "trips.txt": "route_id,service_id,trip_id\nr,week,local\nr,week,night\nr,week,feeder",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20270101,20271231",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20270303,2\nweek,20270328,1",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\ns1,Station,48.15,11.05",
    "location_groups.txt": "location_group_id\nrail",
    "location_group_stops.txt": "location_group_id,stop_id\nrail,s1",
    "locations.geojson": json.dumps({"type": "FeatureCollection", "features": [ZONE]}),
    "booking_rules.txt": "booking_rule_id,booking_type,prior_notice_duration_min,prior_notice_last_day,"
    "prior_notice_last_time,prior_notice_start_day,prior_notice_start_time,prior_notice_service_id\n"
    "soon,1,30,,,,,\neve,2,,1,17:00:00,5,08:00:00,week",
    "stop_times.txt": "trip_id,stop_sequence,location_id,location_group_id,start_pickup_drop_off_window,"
    "end_pickup_drop_off_window,pickup_type,drop_off_type,pickup_booking_rule_id\n"
    "local,1,town,,08:00:00,17:00:00,2,1,soon\nlocal,2,town,,08:00:00,17:00:00,1,2,\n"
    "night,1,town,,23:00:00,26:00:00,2,1,\nnight,2,town,,23:00:00,26:00:00,1,2,\n"
    "feeder,1,town,,06:00:00,09:00:00,2,1,eve\nfeeder,2,,rail,06:00:00,09:30:00,1,2,",
}
PLACES = {"A": (48.01, 11.01), "B": (48.03, 11.01), "Platform": (48.1502, 11.05), "Lake": (48.08, 11.08)}
NETWORK = stp.GreatCircle(PLACES, 40)


def at(day, hour, minute=0):
    """1 March 2027 is a Monday."""
    return int(datetime(2027, 3, day, hour, minute, tzinfo=ZoneInfo("Europe/Berlin")).timestamp())


VANS = [stp.Vehicle("van", "A", seats=4, shift_start=at(1, 0), shift_end=at(31, 0))]


def write_feed(path, **changes):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (FILES | {f"{name}.txt": text for name, text in changes.items()}).items():
            archive.writestr(f"feed/{name}", text)
    return path


def feed_of_hours(network, *hours):
    """Returns a daily feed for all named places, with a trip for each of the hours.

    Those are when its pickups open and close, and then perhaps when its drop-offs do.
    """
    area = Area("all", "all", stops=tuple(FeedStop(name, name, 0, 0) for name in network.places))
    calls = [(TripCall("all", *own[:2], True, False), TripCall("all", *own[-2:], False, True)) for own in hours]
    trips = tuple(Trip(f"trip {number}", "route", "daily", own) for number, own in enumerate(calls))
    return Feed("Van", "https://example.org", "UTC", {"all": area}, {"daily": Calendar("daily")}, {}, trips)
