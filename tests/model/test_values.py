import math

import numpy as np
import pytest

import stp
from tests.worlds import LINE, ride, taxi


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ride("r", "A", "B", at=10, within=-1), "request 'r': the window closes before it opens"),
        (lambda: ride("r", "A", "B", earliest_dropoff=5, latest_dropoff=4), "latest_dropoff is 1 s before"),
        (lambda: ride("r", "A", "B", latest_pickup=math.nan), "latest_pickup must be a finite number"),
        (lambda: ride("r", "A", "B", max_ride_s=-1), "max_ride_s must be at least 0"),
        (lambda: ride("r", "A", "B", passengers=0), "passengers must be at least 1"),
        (lambda: ride("r", "A", "B", passengers=True), "passengers must be a finite number"),
        (lambda: ride("", "A", "B"), "id must be a non-empty string"),
        (lambda: taxi(seats=0), "vehicle 'v': seats must be at least 1"),
        (lambda: taxi(shift_end=-1), "ends before it starts"),
        (lambda: stp.Policy(dod=1.5), "dod must be at most 1"),
        (lambda: stp.Policy(adv=math.nan), "adv must be a finite number"),
        (lambda: stp.Policy(u=-1), "u must be at least 0"),
        (lambda: stp.Scenario(LINE, [taxi()], [ride("r", "A", "B")]), "needs its booked_at"),
        (lambda: stp.Scenario(LINE, [taxi()], [ride("r", "A", "B", booked_at=0)] * 2), "'r' is repeated"),
    ],
)
def test_a_bad_value_is_refused_at_once(make, message):
    with pytest.raises(stp.InputError, match=message):
        make()


def test_numbers_from_a_data_frame_become_plain_integers():
    request = ride("r", "A", "B", earliest_pickup=np.int64(5), latest_pickup=np.float64(60.0))
    assert (type(request.earliest_pickup), type(request.latest_pickup)) == (int, int)
