"""The ways in which a service refuses a call, beside an `InputError` for what is malformed."""

from stp.errors import InputError


class Unknown(InputError):
    """There is no such thing, as far as the caller may know."""


class Forbidden(InputError):
    """The caller's role does not allow it."""


class Conflict(InputError):
    """It does not fit what has happened."""


class Gone(InputError):
    """It has expired, or has been erased."""


class TooLarge(InputError):
    """It asks for too much at once."""


class Busy(InputError):
    """Too much is waiting to be done."""
