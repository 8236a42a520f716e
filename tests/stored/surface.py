"""Everything that a program can rely on: names, arguments, defaults, flags, columns and keys, one fact a line."""

import csv
import dataclasses
import inspect
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import stp
from stp.cli import app

SAMPLE = Path(__file__).parent / "format-1" / "scenario"


def surface():
    with TemporaryDirectory() as folder:
        return sorted({*_library(), *_commands(), *_outputs(Path(folder))})


def _library():
    for name in stp.__all__:
        yield from _callable(f"stp.{name}", getattr(stp, name))
    day = stp.oberharz(requests=1)
    engine, [request] = stp.Engine(day.network, day.vehicles), day.requests
    answers = {
        "explain()": engine.explain(request),
        "alternatives()": engine.alternatives(request),
        "feasible()": stp.feasible(day.network, day.vehicles, []),
        "simulate()": stp.simulate(day),
        "smallest_fleet()": (found := stp.smallest_fleet(target=1, requests=1, seeds=1, workers=1)),
        "sweep()": found.tried,
        "a network": day.network,
        "a clock": day.clock,
        "an error": stp.InputError("wrong"),
    }
    for source, answer in answers.items():
        yield from (f"{source} has {name}" for name in dir(answer) if not name.startswith("_"))


def _callable(path, value):
    yield path
    if inspect.isclass(value):
        yield from (f"{path} is a {base.__name__}" for base in value.__mro__ if _is_known(base))
        if dataclasses.is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(value))
        for name in dir(value):
            if not name.startswith("_"):
                member = getattr(value, name)
                is_ours = inspect.isfunction(member) or inspect.ismethod(member)
                yield from _callable(f"{path}.{name}", member) if is_ours else [f"{path}.{name}"]
    if inspect.ismodule(value):
        for name in getattr(value, "__all__", ()):
            yield from _callable(f"{path}.{name}", getattr(value, name))
    elif value is not stp.Result:  # which only stp creates
        yield from _arguments(path, value)


def _is_known(kind):
    return kind.__name__ in stp.__all__ or kind is ValueError


def _arguments(path, function):
    needed = []
    for position, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind == argument.VAR_KEYWORD:
            yield f"{path} takes any option"
            continue
        yield f"{path} takes {name}"
        if argument.kind == argument.POSITIONAL_OR_KEYWORD:
            yield f"{path} takes {name} in position {position}"
        if argument.default is argument.empty:
            needed.append(name)
        else:
            yield f"{path} has the default {name}={argument.default!r}"
    yield f"{path} needs only ({', '.join(needed)})"


def _commands():
    for name, command in {"": (root := typer.main.get_command(app)), **root.commands}.items():
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"stp {name} {flag} has the default {option.default}"


def _outputs(folder):
    sample = stp.load_scenario(SAMPLE)
    runs = {
        "plain": stp.simulate(stp.oberharz(requests=5), "cheapest", offers_within_s=600, hindsight=True),
        "profit": stp.simulate(sample, "nearest"),
        "shared": stp.simulate(stp.generate("kim-a", requests=5, vehicles=5), "cheapest"),
        "solved": stp.solve(sample, effort=0.01),
    }
    for name, result in runs.items():
        result.save(folder / name, geojson=name == "plain")
        yield from (f"{name} summary has {key}" for key in result.summary)
        for table in ("decisions", "stops", "payments"):
            yield from (f"{name} {table} has {column}" for column in getattr(result, table))
    stp.sweep(adv=[0, 10], strategy="cheapest", requests=5, seeds=2, workers=1).save(folder / "sweep", report=False)
    stp.save_scenario(sample, folder / "scenario")
    for path in folder.glob("*/*"):
        name = path.relative_to(folder).as_posix()
        yield name
        if path.suffix == ".csv":
            yield from (f"{name} has {column}" for column in next(csv.reader(path.read_text().splitlines())))
        elif path.suffix == ".geojson":
            yield from (f"{name} has {key}" for key in json.loads(path.read_text())["features"][0]["properties"])
