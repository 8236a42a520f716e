"""Packs a study for its workers, together with the user's own functions."""

import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache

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
                package = cloudpickle.dumps(study)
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


def failure_of(package: bytes) -> str | None:
    """Returns why this process cannot unpack a study, or None if it can."""
    try:
        unpacked(package)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return None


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
            cloudpickle.dumps(part)
        except Exception:
            names.append(name)
    return names
