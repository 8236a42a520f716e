"""Logs that say what became of each booking."""

import pytest

from tests.cli.test_real_logs import noted

TRIP = "48.21,11.31,48.25,11.39"


def log(heading, *statuses):
    rows = (f"2027-03-01 {8 + at}:00,{TRIP},{status}\n" for at, status in enumerate(statuses))
    return f"time,plat,plon,dlat,dlon,{heading}\n{''.join(rows)}"


def ids(scenario):
    return [request.id for request in scenario.requests]


@pytest.mark.parametrize(
    ("heading", "served", "cancelled"),
    [
        ("Trip or Order Status", "COMPLETED", "DRIVER_CANCELED"),
        ("status", "Not cancelled", "cancelledByRider"),
        ("state", "unfulfilled", "Late Cancel"),
        ("Outcome", "", "CXL"),
        ("Fahrtstatus", "nicht storniert", "Storniert (Kunde)"),
        ("Statut", "Terminée", "Annulée"),
        ("Estado", "Manual", "Anulado"),
        ("Ritstatus", "gereden", "geannuleerd"),
        ("Durum", "Tamam", "İPTAL"),
        ("状態", "完了", "キャンセル"),
        ("what", "finished", "withdrawn"),
        ("cancelled", "no", "yes"),
        ("is_canceled", "0", "1"),
        ("Storno", "", "x"),
        ("payment_status,ride_status", "cancelled,done", "paid,cancelled"),
    ],
)
def test_cancelled_trips_are_left_out_and_counted(imported, heading, served, cancelled):
    scenario = imported(log(heading, served, cancelled, served))
    assert ids(scenario) == ["row 2", "row 4"]
    assert noted(scenario, "left out", "1 row", "--keep-cancelled")


@pytest.mark.parametrize(
    ("heading", "value", "flags"),
    [
        ("status", "cancelled", "--keep-cancelled"),
        ("status", "cancelled", "--column status="),
        ("cancellable", "yes", ""),
        ("notes", "may cancel later", ""),
        ("state", "NS", ""),
    ],
)
def test_they_stay_on_request_and_where_the_column_says_something_else(imported, heading, value, flags):
    scenario = imported(log(heading, "no", value), flags)
    assert (ids(scenario), scenario.events) == (["row 2", "row 3"], ())


def test_a_code_that_is_not_known_is_shown(imported):
    assert noted(imported(log("status", "P", "Q", "P")), "no value of status", "P (2), Q (1)")


def test_the_cells_of_a_cancelled_trip_do_not_matter(imported, refused):
    rows = f"a,2027-03-01 8:00,{TRIP},done\na,1970-01-01 00:00:00,0,0,,,cancelled\nb,NULL,,,,,cancelled\n"
    assert ids(imported(f"id,time,plat,plon,dlat,dlon,status\n{rows}")) == ["a"]
    assert "every trip is cancelled" in refused(log("status", "cancelled"))


def test_a_kept_trip_without_a_pickup_time_is_for_at_once(imported):
    rows = f"2027-03-01 8:00,2027-03-01 8:10,{TRIP},done\n2027-03-01 9:00,1970-01-01 00:00:00,{TRIP},cancelled\n"
    scenario = imported(f"booked_at,pickup_time,plat,plon,dlat,dlon,status\n{rows}", "--keep-cancelled")
    assert scenario.requests[1].earliest_pickup is None


def test_a_cancellation_with_its_time_and_a_no_show_are_replayed(imported):
    scenario = imported(log("status,cancelled_at", "done,", "cancelled,2027-03-01 9:01", "cancelled,", "No-Show,"))
    assert ids(scenario) == ["row 2", "row 3", "row 5"]
    assert [(event.event, event.id) for event in scenario.events] == [("cancel", "row 3"), ("no_show", "row 5")]
