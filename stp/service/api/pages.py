"""These routes serve the pages. Each page has its scripts and styles inside, and may run or fetch nothing else."""

import base64
import hashlib
import json
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from starlette.requests import HTTPConnection

from stp.report import leaflet
from stp.report.ground import Ground, background
from stp.service.api.call import ApiCall, ByAnyone, ByDesk, ByDriver, ByRider
from stp.travel.atlas import is_named

PATHS = {"/": "desk", "/desk": "desk"} | dict.fromkeys(
    ["/driver", "/driver-worker.js", "/driver.webmanifest"], "driver"
)
"""Each path that a browser fetches by itself names the role whose cookie opens it."""

_FOLDER = Path(__file__).parent.parent / "pages"
_LANGUAGES = sorted(path.stem for path in _FOLDER.glob("words/*.json"))
_SCRIPTS = {
    "desk": ["booking", "rides", "calls", "fleet", "shifts", "start"],
    "driver": ["keeping", "outbox", "position", "duty", "stops", "notices", "reports", "start"],
}
_SIGNED_IN_S = 90 * 86_400

router = APIRouter(include_in_schema=False)

_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)


def _text(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


@cache
def _words(language: str) -> dict[str, object]:
    return json.loads(_text(f"words/{language}.json"))


@cache
def _assets(page: str) -> tuple[str, str]:
    """Returns a page's script and its style sheet."""
    scripts = [leaflet.asset("elements.js"), _text("common.js")]
    styles = [_text("common.css")]
    if page in _SCRIPTS:
        scripts += [_text(f"{page}/{name}.js") for name in _SCRIPTS[page]]
    else:
        scripts.append(_text(f"{page}.js"))
    if page == "driver":
        styles.append(_text("driver/driver.css"))
    if page == "desk":
        scripts = [leaflet.script(), leaflet.asset("basemap.js"), *scripts]
        styles += [leaflet.style(), leaflet.asset("basemap.css"), _text("desk/desk.css")]
    return ";\n".join(scripts), "\n".join(styles)


def _language(call: HTTPConnection) -> str:
    wanted = [call.query_params.get("lang", ""), *call.headers.get("accept-language", "").split(",")]
    return next((name for one in wanted if (name := one.strip()[:2].lower()) in _LANGUAGES), "en")


def _page(call: HTTPConnection, page: str, about: dict[str, object], status: int = 200, tiles: str = "") -> Response:
    language, (script, style) = _language(call), _assets(page)
    languages = {name: _words(name)["language"] for name in _LANGUAGES}
    values = {"about": about | {"page": page}, "w": _words(language), "language": language, "languages": languages}
    html = _templates.get_template(f"{page}.html").render(values, script=script, style=style)
    policy = (
        f"default-src 'none'; script-src {_source(script)}; style-src {_source(style)}; connect-src 'self'; "
        f"img-src data: {tiles}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    if page == "driver":
        policy += "; worker-src 'self'; manifest-src 'self'"
    # Tile servers ask for the site's name, and a rider's link must not travel with it.
    headers = {"content-security-policy": policy, "referrer-policy": "origin" if tiles else "no-referrer"}
    return HTMLResponse(html, status, headers | ({"www-authenticate": "Bearer"} if status == 401 else {}))


@cache
def _source(content: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


def entrance(call: HTTPConnection, is_link: bool) -> Response:
    """Returns the page for a caller without a valid token or link, which says nothing about the service."""
    return _page(call, "entrance", {"name": "stp", "isLink": is_link}, 404 if is_link else 401)


def _about(call: ApiCall) -> dict[str, object]:
    settings = call.settings
    return {
        "name": settings.scenario.name,
        "zone": str(settings.zone),
        "now": call.now,
        "speed": call.writer.clock.speed,
    }


@router.get("/")
async def home(_: ByDesk, request: Request) -> Response:
    return RedirectResponse(f"/desk?lang={_language(request)}")


@router.get("/desk")
def desk(call: ByDesk, request: Request) -> Response:
    state, tiles = request.app.state, call.settings.tiles
    state.ground = getattr(state, "ground", None) or _ground(call)
    about = _about(call) | {"ground": state.ground, "horizonDays": call.settings.horizon_days}
    return _page(request, "desk", about, tiles=leaflet.tile_source(tiles))


def _ground(call: ApiCall) -> dict[str, object]:
    ground, names = Ground(call.atlas), call.atlas.names
    low, high = ground.points.min(axis=0), ground.points.max(axis=0)
    return {
        "geographic": ground.is_geographic,
        "scaled": ground.has_scale,
        "tiles": call.settings.tiles,
        "bounds": [low.tolist(), high.tolist()],
        "roads": background(ground.roads(low, high)),
        "places": [
            [name, *point, is_named(name)] for name, point in zip(names, ground.points.round().tolist(), strict=True)
        ],
    }


@router.get("/driver")
async def driver(call: ByDriver, request: Request) -> Response:
    about = _about(call) | {"vehicle": call.caller.vehicle, "isGeographic": call.atlas.is_geographic}
    return _page(request, "driver", about)


@router.get("/driver-worker.js")
async def driver_worker(_: ByDriver) -> Response:
    """Serves the service worker. It lies beside the page, because a worker's scope cannot reach above its folder."""
    headers = {"content-security-policy": "default-src 'none'; connect-src 'self'"}
    return Response(_text("driver/worker.js"), headers=headers, media_type="text/javascript")


@router.get("/driver.webmanifest")
async def driver_manifest(call: ByDriver, request: Request) -> Response:
    """Serves the manifest, with which a phone puts the driver's page on its home screen."""
    language = _language(request)
    icon = f"data:image/svg+xml,{quote(_text('driver/icon.svg'))}"
    manifest = {
        "id": "/driver",
        "name": f"{call.settings.scenario.name} · {call.caller.vehicle}",
        "short_name": call.caller.vehicle,
        "lang": language,
        "start_url": f"/driver?lang={language}",
        "scope": "/driver",
        "display": "standalone",
        "theme_color": "#1c2733",
        "background_color": "#f3f5f8",
        "icons": [{"src": icon, "type": "image/svg+xml", "sizes": "any", "purpose": "any maskable"}],
    }
    return JSONResponse(manifest, media_type="application/manifest+json")


@router.get("/r/{key}")
async def rider(call: ByRider, request: Request, key: str) -> Response:
    return _page(request, "rider", _about(call))


@router.post("/session")
async def sign_in(call: ByAnyone, request: Request, response: Response) -> dict[str, str]:
    """Puts the token into a cookie that scripts cannot read."""
    role, is_secure = call.caller.role, request.url.scheme == "https"
    if role in PATHS.values():
        response.set_cookie(f"stp_{role}", request.state.token, _SIGNED_IN_S, httponly=True, secure=is_secure)
    return {"role": role}


@router.delete("/session", status_code=204)
async def sign_out(call: ByAnyone, response: Response) -> None:
    response.delete_cookie(f"stp_{call.caller.role}", httponly=True)
