"""Provides Leaflet from its package, in a form that needs no other file."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from stp.errors import InputError

ASSETS = Path(__file__).parent / "assets"


def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _packaged(name: str) -> str:
    from xstatic.pkg import leaflet  # noqa: PLC0415

    return Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")


@cache
def script() -> str:
    licence = asset("LICENSE.leaflet")
    return f"/* Leaflet's licence:\n{licence}*/\n" + re.sub(r"//# sourceMappingURL=.*", "", _packaged("leaflet.js"))


@cache
def style() -> str:
    """Returns Leaflet's style sheet without the pictures of markers and of the layer control, which our maps do not
    use.
    """
    return re.sub(r"[\w-]+: url\([^)]*\);", "", _packaged("leaflet.css"))


def tile_source(url: str | None) -> str:
    """Returns the host that a page must be allowed to fetch tiles from, or "" if it has no tiles."""
    if url is None:
        return ""
    parts = urlsplit(url if isinstance(url, str) else "")
    host = parts.netloc.replace("{s}", "*")
    is_template = all(part in parts.path + parts.query for part in ("{z}", "{x}", "y}"))
    if parts.scheme not in ("http", "https") or not re.fullmatch(r"[\w.*:-]+", host) or not is_template:
        raise InputError(f"tiles must be a URL such as https://host/{{z}}/{{x}}/{{y}}.png, not {url!r}", "tiles")
    return f"{parts.scheme}://{host}"
