"""Compiling the kernel once, into a cache that cannot go stale.

Numba only notices a change to the file that holds a cached function, not to the functions and constants
that it uses. The cache therefore lives in a folder named after a digest of all of those files.
"""

import gc
import hashlib
import logging
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, Generic, ParamSpec, Self, TypeVar, get_type_hints

import numba
from numba.core import event
from numba.core.errors import NumbaError

from stp.cache import cache_folder
from stp.kernel.jit.mode import CHECKS_BOUNDS, MODE
from stp.kernel.jit.struct import numba_type

P = ParamSpec("P")
R = TypeVar("R")

_PACKAGE = Path(__file__).parents[2]
LOADS: list[tuple[int, float, float]] = []  # each one's thread, beginning and end
_compiling = threading.RLock()  # which an interruption cannot lock against its own thread


class EntryPoint(partial[R], Generic[P, R]):
    """Compiles a function that Python calls, for the types in its annotations.

    Calls skip Numba's type dispatch, which would take longer than most decisions. Arrays are therefore
    not checked: they must be C-contiguous and of the annotated type. As a `partial`, it adds no Python frame.
    """

    _function: Callable[P, R]
    _is_loaded = False
    _releases_lock = False

    def __new__(cls, function: Callable[P, R]) -> Self:
        def load_and_call(*arguments: Any) -> R:
            entry.load()
            return entry.func(*arguments)

        entry = super().__new__(cls, load_and_call)
        entry._function = function
        return entry

    if TYPE_CHECKING:

        def __call__(self, /, *arguments: P.args, **keywords: P.kwargs) -> R: ...

    @property
    def name(self) -> str:
        return f"{self._function.__module__}.{self._function.__name__}"

    @property
    def is_ready(self) -> bool:
        """Whether loading it needs no compiling."""
        return self._is_loaded or bool(_cache_files(self._function))

    def load(self) -> None:
        if self._is_loaded:
            return
        with _compiling, _seldom_collecting():
            began, hints = perf_counter(), get_type_hints(self._function, include_extras=True)
            signature = tuple(numba_type(hint) for name, hint in hints.items() if name != "return")
            try:
                compiled = self._compile(signature)
            except NumbaError:
                raise
            except Exception:  # Numba does not survive a cache file that is empty or cut short
                _forget(self._function)
                compiled = self._compile(signature)
            self.__setstate__((compiled, (), {}, self.__dict__))  # type: ignore[attr-defined]
            self._is_loaded = True
            LOADS.append((threading.get_ident(), began, perf_counter()))

    def _compile(self, signature: tuple[Any, ...]) -> Callable[..., R]:
        jit = numba.njit(
            error_model="numpy", no_cfunc_wrapper=True, nogil=self._releases_lock, boundscheck=CHECKS_BOUNDS
        )
        self._dispatcher = _cached(jit(self._function))
        with event.install_listener("numba:compile", _Announcer()):
            return self._dispatcher.compile(signature)


class LongEntryPoint(EntryPoint[P, R]):
    """An `EntryPoint` that lets other threads run meanwhile. A short one would then have to wait for its turn again."""

    _releases_lock = True


def source_digest(package: Path) -> str:
    files = [*sorted(package.glob("kernel/**/*.py")), package / "travel" / "atlas.py"]
    digest = hashlib.sha256(f"{numba.__version__} {MODE}".encode())
    for file in files:
        digest.update(file.relative_to(package).as_posix().encode() + file.read_bytes())
    return digest.hexdigest()[:16]


_DIGEST = source_digest(_PACKAGE)


@cache
def _cache_folder() -> Path | None:
    folder = cache_folder() / f"kernel-{_DIGEST}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        logging.getLogger("stp").warning(
            "Cannot write to %s, so every start compiles again. Set STP_CACHE_DIR to a writable folder.",
            folder,
        )
        return None
    return folder


def has_cache() -> bool:
    return _cache_folder() is not None


def _cache_files(function: Callable[..., object]) -> list[Path]:
    """Numba keeps a folder for each folder of sources, whose name it begins with."""
    folder, source = _cache_folder(), Path(function.__code__.co_filename)
    pattern = f"{source.parent.name}_*/{source.stem}.{function.__name__}-*.nb[ic]"
    return list(folder.glob(pattern)) if folder else []


def _forget(function: Callable[..., object]) -> None:
    for file in _cache_files(function):
        file.unlink(missing_ok=True)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Numba makes millions of objects that last, and looking for garbage among them takes a tenth of its time."""
    thresholds = gc.get_threshold()
    try:
        gc.set_threshold(max(thresholds[0], 100_000), *thresholds[1:])
        yield
    finally:
        gc.set_threshold(*thresholds)


def _cached(dispatcher: Any) -> Any:
    if folder := _cache_folder():
        others, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = others
    return dispatcher


@cache
def _announce() -> None:
    logging.getLogger("stp").warning("Compiling the kernel. This happens once, and takes about half a minute.")


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass
