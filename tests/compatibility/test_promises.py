"""What programs may rely on. A line of promises.txt is never removed or changed.

After adding to the interface, append its lines: python -m tests.compatibility.test_promises
"""

import dataclasses
import importlib
import inspect
import json
import os
import tempfile
import typing
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from pydantic import BaseModel

from advisor.cli.main import cli
from advisor.cli.models.load import MODELS
from advisor.config.schema import Config
from advisor.output.metrics.catalogue import CATALOGUE
from tests.support.daemon import daemon
from tests.support.programs import eventually
from tests.support.trials import RECORDED

pytestmark = pytest.mark.slow

PROMISES = Path(__file__).with_name("promises.txt")
MODEL_FILES = sorted(Path(__file__).with_name("models").glob("*.toml"))
ROUTES = ("/", "/metrics", "/healthz", "/status.json", "/target?name=web")


def parameters(name, function):
    found = inspect.signature(function).parameters.values()
    yield f"{name} requires ({', '.join(p.name for p in found if p.default is p.empty and p.name != 'self')})"
    for place, parameter in enumerate(p for p in found if p.name != "self"):
        where = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name} takes {parameter.name}{where}{default}"


def python(_):
    for package in map(importlib.import_module, ("advisor", "collectors", "estimators", "policies")):
        for short in package.__all__:
            name, thing = f"{package.__name__}.{short}", getattr(package, short)
            yield from parameters(name, thing)
            if dataclasses.is_dataclass(thing):
                yield from (f"{name} has {field.name}" for field in dataclasses.fields(thing))
            for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                if callable(value) and not member.startswith("_"):
                    yield from parameters(f"{name}.{member}", value)


def flags(_):
    context = click.Context(cli)
    for name in cli.list_commands(context):
        yield name
        for parameter in cli.get_command(context, name).params:
            if isinstance(parameter, click.Option):
                yield from (f"{name} {flag}" for flag in parameter.opts + parameter.secondary_opts)
            yield from (
                f"{name} {parameter.opts[0]} {choice}" for choice in getattr(parameter.type, "choices", ())
            )


def keys(kind, path):
    """Those of a pydantic model, and the words that each accepts."""
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (key := f"{path}.{field.alias or name}".lstrip("."))
            yield from keys(field.annotation, key)
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{path} = {json.dumps(word)}" for word in typing.get_args(kind))
    else:
        for inner in typing.get_args(kind):
            yield from keys(inner, path)


def config(_):
    return keys(Config, "")


def model(_):
    return (
        key
        for name in MODELS
        for key in keys(importlib.import_module(f"advisor.cli.models.{name}").MODEL, name)
    )


def metric(_):
    return (f"{one.name}{{{','.join(one.labels)}}} {one.kind}" for one in CATALOGUE)


def paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from paths(item, path)


def output(folder):
    lives, leak = folder / "lives.csv", RECORDED / "cpython_rss_leak.csv"
    lives.write_text("duration\n90\n97\n101\n104\n110\n120\n")
    kinds = ("weibull", "phase-type", "lognormal", "gamma", "exponential", "kaplan-meier", "auto")
    runs = {
        "advise": ("advise", leak, "--limit", "80MiB"),
        "backtest": ("backtest", leak, "--limit", "60MiB"),
        "fit(series)": ("fit", "gamma", leak),
        **{f"fit({kind})": ("fit", kind, lives) for kind in kinds},
        **{f"plan({file.stem})": ("plan", file) for file in MODEL_FILES},
    }
    for name, arguments in runs.items():
        done = CliRunner().invoke(cli, [*map(str, arguments), "--json"], catch_exceptions=False)
        yield from paths(json.loads(done.stdout), name)


def route(folder):
    (folder / "web.pid").write_text(str(os.getpid()))
    with daemon(folder, '[targets.web]\npidfile = "web.pid"\n') as running:
        eventually(running.status)
        yield from (route for route in ROUTES if running.get(route).is_success)
        yield from paths(running.get("/status.json").json(), "/status.json ")


KINDS = [python, flags, config, model, metric, output, route]


def offered(kind, folder):
    return {f"{kind.__name__}: {line}" for line in kind(folder)}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_every_promise_is_kept_and_written_down(kind, tmp_path):
    promised = {line for line in PROMISES.read_text().splitlines() if line.startswith(f"{kind.__name__}: ")}
    now = offered(kind, tmp_path)
    assert sorted(promised - now) == [], "Programs rely on these."
    assert sorted(now - promised) == [], "Add these: python -m tests.compatibility.test_promises"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = set(PROMISES.read_text().splitlines()).union(
            *(offered(kind, Path(scratch)) for kind in KINDS)
        )
    PROMISES.write_text("".join(f"{line}\n" for line in sorted(lines)))
