"""Tells whether a scenario, a function or another value is the one with which a sweep was begun."""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from datetime import date, time, timedelta
from enum import Enum
from functools import cache, partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from stp.errors import InputError
from stp.formats.scenario_writer import scenario_files
from stp.model import Scenario
from stp.model.flex import Contacts
from stp.model.scenario import direct_seconds
from stp.travel import Roads

_PLAIN = (type(None), Number, np.generic, str, bytes, range, Enum, PurePath, date, time, timedelta)
_CHANGEABLE = (list, dict, set, np.ndarray, pd.DataFrame, pd.Series)


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def scenario_digest(scenario: Scenario) -> str:
    """Returns a digest of all that a scenario's folder would hold, apart from its name and its feed's contacts."""
    scenario = replace(
        scenario, name="region", gtfs=scenario.gtfs and replace(scenario.gtfs, contacts=Contacts({}, {}))
    )
    try:
        files = scenario_files(scenario, Path())
    except InputError:  # a folder cannot hold every amendment
        files = scenario_files(replace(scenario, events=()), Path()) | {"events": repr(scenario.events)}
    for name in ("links.csv", "traffic.csv"):  # the first release of sweep.db knew neither
        if files[name] is None:
            del files[name]
    if isinstance(scenario.network, Roads):  # the files only name the extract
        with open(scenario.network.extract, "rb") as extract:
            files["roads"] = hashlib.file_digest(extract, "sha256").hexdigest()
    return digest(files)


def day_digest(day: Scenario) -> str:
    """Returns a digest that is quick enough to work out for every day. Of the network, it takes the direct times."""
    parts = (day.requests, day.vehicles, day.events, direct_seconds(day.network, day.requests))
    return digest((hashlib.sha256(msgspec.msgpack.encode(parts, enc_hook=repr)).digest(), day.stop_s, day.traffic))


class Fingerprint:
    """Holds two digests of a value, which are the same in every process.

    `code` covers functions by their bytecode, with the constants, functions and classes that they name. `data` covers
    what a function may change as it runs, such as a list or a dict. Installed libraries count by their names alone.
    `modules` are the user's own modules that were met on the way.
    """

    def __init__(self, value: object) -> None:
        self.modules: set[ModuleType] = set()
        self._root = value
        hashes = {False: hashlib.sha256(), True: hashlib.sha256()}
        seen: dict[tuple[int, bool], object] = {}  # it keeps each value alive, so that no id is used again
        waiting = [(value, False)]
        while waiting:
            part, is_data = waiting.pop()
            if isinstance(part, _Variable):
                part, is_data = part.value, True
            is_data = is_data or isinstance(part, _CHANGEABLE)
            if isinstance(part, _PLAIN):
                hashes[is_data].update(f"{part!r};".encode())
            elif isinstance(part, tuple | frozenset) or (id(part), is_data) not in seen:
                seen[id(part), is_data] = part
                parts = list(self._parts(part))
                hashes[is_data].update(f"{type(part).__name__} of {len(parts)};".encode())
                waiting += [(one, is_data) for one in parts]
        self.code, self.data = (hashes[is_data].hexdigest()[:16] for is_data in (False, True))

    @property
    def whole(self) -> str:
        return digest((self.code, self.data))

    def _parts(self, value: Any) -> Iterable[object]:
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, partial):
            return value.func, value.args, tuple(value.keywords.items())
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, ModuleType):
            self._is_own(value.__name__)
            return [value.__name__]
        if isinstance(value, type):
            return self._class_parts(value)
        if (contents := _contents(value)) is not None:
            return contents
        if is_dataclass(value):
            return type(value), *(getattr(value, field.name, None) for field in fields(value))
        attributes = getattr(value, "__dict__", {})
        if self._is_own(type(value).__module__) or value is self._root:
            return type(value), *attributes.items()
        return type(value), attributes.get("__wrapped__")

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        yield function.__name__
        if not self._is_own(function.__module__) and function is not self._root:
            yield from (function.__module__, getattr(function, "__wrapped__", None))
            return
        code = function.__code__
        yield from (code, function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        steps = [step for one in _nested(code) for step in dis.get_instructions(one)]
        read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        named = {name: function.__globals__[name] for name in sorted(read) if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                named[name] = cell.cell_contents
        attributes = sorted({name for one in _nested(code) for name in one.co_names})
        for name, value in named.items():
            yield _Variable(value) if name in assigned else value
            if isinstance(value, ModuleType) and self._is_own(value.__name__):
                yield from (vars(value)[attribute] for attribute in attributes if attribute in vars(value))

    def _class_parts(self, kind: type) -> Iterator[object]:
        yield kind.__name__
        if self._is_own(kind.__module__):
            yield kind.__bases__
            for name, member in vars(kind).items():
                if isinstance(member, staticmethod | classmethod):
                    yield member.__func__
                elif isinstance(member, FunctionType) or not name.startswith("__"):
                    yield member

    def _is_own(self, module_name: str | None) -> bool:
        """Tells whether a module is the user's own, as a script or a notebook is, and notes it if so."""
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if file is None or module.__name__.partition(".")[0] == "stp" or _is_installed(file):
            return False
        self.modules.add(module)
        return True


class _Variable:
    """Wraps the value of a name that a function assigns to, such as a counter."""

    def __init__(self, value: object) -> None:
        self.value = value


def _contents(value: Any) -> Iterable[object] | None:
    """Returns what a container holds, in a fixed order, or None if the value is no container."""
    if isinstance(value, Scenario):
        return [scenario_digest(value)]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [digest(value.to_csv())]
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype == object else [value.shape, hashlib.sha256(value.tobytes()).digest()]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, dict | MappingProxyType):
        return list(value.items())
    return value if isinstance(value, list | tuple) else None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@cache
def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in folders)
