import pytest

import stp
from stp.service.phones import dialable


@pytest.mark.parametrize(
    ("written", "dialled"),
    [
        ("+49 (0)5323 123-4", "+4953231234"),
        ("0049 (0) 5323 1234", "004953231234"),
        ("(+49) 5323 1234", "+4953231234"),
        ("(05323) 1234", "053231234"),
        ("0171/234-5678", "01712345678"),
        ("+39 06 1234", "+39061234"),
        ("room 4, 0555 12 (daughter) or 0555 13", "055512"),
        ("ask next door", None),
        (None, None),
    ],
)
def test_a_number_is_dialled_as_it_is_meant(written, dialled):
    assert dialable(written) == dialled


def test_the_desks_number_must_be_one(start):
    with pytest.raises(stp.InputError, match="phone must be a telephone number"):
        start(phone="soon")
