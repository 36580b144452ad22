"""Flags that several commands share, handed to each command as one object."""

import functools
from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def bundle(keyword: str, kind: Callable[..., object], *options: Decorator) -> Decorator:
    """A decorator that adds `options`, and hands their values to `kind` by name."""

    def decorate(command: Command) -> Command:
        names = _names(options)

        @functools.wraps(command)
        def gather(*arguments: Any, **values: Any) -> Any:
            own = {name: values.pop(name) for name in names}
            return command(*arguments, **values, **{keyword: kind(**own)})

        decorated: Command = gather
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def _names(options: tuple[Decorator, ...]) -> list[str]:
    probe: Command = click.Command(None)
    for option in options:
        option(probe)
    return [parameter.name for parameter in probe.params]  # type: ignore[attr-defined]
