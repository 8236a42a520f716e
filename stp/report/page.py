"""Fills in the HTML templates, which escape every value."""

import base64
import gzip
import json
from functools import cache
from typing import TYPE_CHECKING

from stp.report.wording import worded

if TYPE_CHECKING:
    import jinja2


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # noqa: PLC0415

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 1) if isinstance(value, float) else value,
    )
    environment.filters["count"] = "{:,}".format
    environment.filters["percent"] = lambda share: worded(share, "{:.1%}".format)
    environment.filters["decimal"] = lambda value: worded(value, "{:,.2f}".format)
    environment.filters["of_width"] = "{:.2f}%".format
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def packed(value: object) -> str:
    """Returns a value as compressed JSON in base 64, which `unpack` in assets/report.js reads."""
    return base64.b64encode(gzip.compress(json.dumps(value, separators=(",", ":")).encode(), 6, mtime=0)).decode()
