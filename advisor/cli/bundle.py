"""Flags that several commands share, handed to each command as one object."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def bundle(keyword: str, kind: type[Any], *options: Decorator) -> Decorator:
    """A decorator that adds `options`, each named after a field of the dataclass `kind`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*arguments: Any, **values: Any) -> Any:
            own = {field.name: values.pop(field.name) for field in dataclasses.fields(kind)}
            return command(*arguments, **values, **{keyword: kind(**own)})

        decorated: Command = gather
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
