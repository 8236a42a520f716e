"""A service refuses a call with one of these errors, or with a plain `InputError` if the call is malformed."""

from stp.errors import InputError


class Refusal(InputError):
    """A refusal may have a `code`, by which a page can give its cause in the reader's language."""

    def __init__(self, message: str, field: str | None = None, code: str | None = None) -> None:
        super().__init__(message, field)
        self.code = code


class Unknown(InputError):
    """The call names something that does not exist, as far as the caller may know."""


class Forbidden(InputError):
    """The caller's role does not allow the call."""


class StateConflict(Refusal):
    """The call does not fit the state that its booking, shift or report is in."""


class Gone(InputError):
    """The call names something that has expired or has been erased."""


class TooLarge(InputError):
    """The call asks for too much at once."""


class Busy(InputError):
    """The service has too much to do, and the caller should try again in a moment."""
