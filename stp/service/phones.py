"""A telephone number is written for people to read, and is turned here into what a phone can dial."""

import re

_NUMBER = re.compile(r"\+?\(?\d[\d\s()/.\-\u2010-\u2015]*", re.ASCII)
_TRUNK_PREFIX = re.compile(r"\(\s*0\s*\)")
_FEWEST_DIGITS = 3


def dialable(text: str | None) -> str | None:
    """Returns the first number in a text as a `tel:` link needs it, or None if it has none.

    The 0 in `+49 (0)5323 123` is left out, since it is dialled only without the country's code.
    """
    for written in _NUMBER.findall(" ".join((text or "").replace("(+", "+").split()).replace("+ ", "+")):
        is_international = written.lstrip("(").startswith(("+", "00"))
        number = re.sub(r"[^\d+]", "", _TRUNK_PREFIX.sub("", written) if is_international else written)
        if len(number.lstrip("+")) >= _FEWEST_DIGITS:
            return number
    return None
