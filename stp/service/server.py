"""A service is started and stopped here."""

import gc
import logging
import socket
import sys
from collections.abc import Callable
from contextlib import closing

import uvicorn

from stp.errors import InputError
from stp.service.api.app import create_app
from stp.service.clock import WallClock
from stp.service.settings import Settings
from stp.service.writer import Writer

_SWITCH_S = 0.001  # While a decision runs, a call that only reads gets its turn this soon.


def run(settings: Settings, clock: WallClock, host: str, port: int, on_ready: Callable[[Writer, str], object]) -> None:
    """Serves until it is interrupted.

    It accepts no connection before the engine is ready, and then calls `on_ready` with the writer and its address.
    """
    with closing(_bound(host, port)) as listener, closing(Writer(settings, clock)) as writer:
        app = create_app(writer, lambda: server.should_exit)
        # An access log would hold riders' links.
        config = uvicorn.Config(
            app,
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=10,
            timeout_keep_alive=75,
        )
        server: uvicorn.Server = uvicorn.Server(config)
        app.openapi()
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
        gc.freeze()
        sys.setswitchinterval(_SWITCH_S)
        listener.listen(config.backlog)
        writer.start()
        on_ready(writer, f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        server.run([listener])


def _bound(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, OverflowError, UnicodeError) as error:
        listener.close()
        raise InputError(f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}", "port") from None
    return listener
