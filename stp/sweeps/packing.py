"""Packs a study for its workers, together with the user's own functions."""

import io
import pickle
import sys
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import cloudpickle

from stp.errors import InputError
from stp.sweeps.demand import FromFunction
from stp.sweeps.study import Study


def packed(study: Study, failure_on_worker: Callable[[bytes], str | None]) -> bytes:
    """Returns the study as bytes that a worker can unpack. `failure_on_worker` must have a worker run `failure_of`.

    The user's own modules are sent along, so that workers need no shared disk and run the very code that was given.
    Where that is impossible, workers import them.
    """
    if not study.fingerprints:
        return cloudpickle.dumps(study)
    failure: str | None = None
    for modules in dict.fromkeys([tuple(study.modules), ()]):
        try:
            with _sent_along(modules):
                package = _pickled(study, ("__main__", *modules))
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
            continue
        if (failure := failure_on_worker(package)) is None:
            return package
    culprits = _unpicklable(study) or list(study.fingerprints)
    raise InputError(
        f"{' or '.join(culprits)} cannot be sent to the workers ({failure}); make what cannot be sent inside the "
        "function, install its modules on the workers, or run in this process with workers=1",
        culprits[0].partition(" ")[0],
    )


@lru_cache(maxsize=1)
def unpacked(package: bytes) -> Study:
    return pickle.loads(package)


_CACHED_FUNCTION: Any = type(unpacked)


def failure_of(package: bytes) -> str | None:
    """Returns why this process cannot unpack a study, or None if it can."""
    try:
        unpacked(package)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return None


def _pickled(value: object, modules_sent: Container[str]) -> bytes:
    """Pickles as cloudpickle does, and also sends the functions of these modules that have a `functools.cache`."""

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, _CACHED_FUNCTION) and part.__module__ in modules_sent:
                return _with_cache, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def _with_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)


@contextmanager
def _sent_along(names: Sequence[str]) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpicklable(study: Study) -> list[str]:
    parts: dict[str, object] = {f"strategy {name}": strategy for name, strategy in study.strategies.items()}
    parts |= {f"axes {axis}": values for axis, values in study.values.items()}
    parts |= {"days": study.demand.function} if isinstance(study.demand, FromFunction) else {}
    names = []
    for name, part in parts.items():
        try:
            _pickled(part, ["__main__"])
        except Exception:
            names.append(name)
    return names
