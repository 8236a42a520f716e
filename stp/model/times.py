"""Turns times and durations, as users give them, into whole seconds."""

from datetime import datetime, timedelta

from stp.errors import InputError, whole
from stp.model.clock import EPOCH

Moment = int | datetime
Duration = int | timedelta

_SECOND = timedelta(seconds=1)


def moment(value: object, field: str) -> int:
    """Returns a time as whole seconds. A `datetime` means Unix seconds, and its fraction of a second is dropped."""
    if not isinstance(value, datetime):
        return whole(value, field)
    if value != value or value.utcoffset() is None:
        raise InputError(f"{field} is a datetime without a time zone: {value}; give it a tzinfo", field)
    return (value - EPOCH) // _SECOND
