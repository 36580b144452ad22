"""The kinds of value in a config file, and the base of its tables."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from advisor.core.errors import InputError
from advisor.core.wording import YEAR, plain
from collectors.units import parse_duration, parse_size
from collectors.web import is_loopback

Conflicts = Iterator[tuple[str, str]]
"""Keys, with "" for the table itself, each with what is wrong there."""
Fault = tuple[tuple[int | str, ...], str]
"""The keys that lead to a value, and what is wrong with it."""


class Section(BaseModel):
    """A table that refuses unknown keys, and reports its conflicts together with its bad values."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        """What is wrong between the keys of `table`, whose values are as written and may be bad."""
        yield from ()

    @model_validator(mode="wrap")
    @classmethod
    def _report_everything(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        errors = []
        if isinstance(table, Mapping):
            known = list(cls.model_fields)
            errors += [_error((key,), unknown("key", key, known)) for key in table if key not in known]
            errors += [_error((key,) if key else (), text) for key, text in cls.conflicts(table)]
            table = {key: value for key, value in table.items() if key in known}
        try:
            section = validate(table)
        except ValidationError as faults:
            errors += [_error(error["loc"], _explain(error)) for error in faults.errors()]
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, errors)
        return section


def unknown(kind: str, word: str, known: list[str]) -> str:
    """What to say about a word that is not among those known."""
    from difflib import get_close_matches

    close = get_close_matches(word.lower(), known, n=1)
    return f"Unknown {kind}. " + (f'Did you mean "{close[0]}"?' if close else f"Known: {', '.join(known)}.")


def faults_of(error: ValidationError) -> list[Fault]:
    return [(each["loc"], each["msg"]) for each in error.errors()]


def refusal(name: str, faults: Iterable[Fault]) -> InputError:
    """A line for each, as in `advisor.toml: fleets[0].url: This key is required.`"""
    lines = []
    for place, text in faults:
        keys = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in place if key != "[key]")
        lines.append(plain(": ".join(filter(None, (name, "".join(keys)[1:], text)))))
    return InputError("\n".join(lines))


def _error(place: tuple[int | str, ...], text: str) -> InitErrorDetails:
    return InitErrorDetails(
        type=PydanticCustomError("config", "{text}", {"text": text}), loc=place, input=None
    )


def _explain(error: Mapping[str, Any]) -> str:
    plain = {
        "missing": "This key is required.",
        "model_type": "This must be a table.",
        "dict_type": "This must be a table.",
        "tuple_type": "This must be a list in square brackets.",
        "string_type": "This must be text in quotes.",
        "bool_type": "This must be true or false, without quotes.",
    }
    text: str = plain.get(error["type"]) or error["msg"]
    text = text.removeprefix("Value error, ").replace("Input should be", "This must be")
    text = text[:1].upper() + text[1:] if text.startswith("not ") else text
    return text if text.endswith((".", "?")) else f"{text}."


def _quantity(parse: Callable[[str], float], example: str) -> BeforeValidator:
    def read(value: object) -> float:
        if isinstance(value, str):
            return parse(value)
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise ValueError(f"This must be a finite number, or text such as {example}.")
        return float(value)

    return BeforeValidator(read)


def _such_that(holds: Callable[[Any], object], otherwise: str) -> AfterValidator:
    def check(value: object) -> object:
        if not holds(value):
            raise ValueError(otherwise)
        return value

    return AfterValidator(check)


def _parse_probability(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise ValueError(f'"{text}" is not a probability. Write it as 0.05 or "5%".') from None


def beside_config(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not value or "\0" in str(value):
        raise ValueError("This must be a path in quotes.")
    try:
        return Path((info.context or {}).get("folder", Path.cwd()), Path(value).expanduser())
    except RuntimeError:
        raise ValueError(f'The home directory in "{value}" is not known. Write the path in full.') from None


def _words(value: object) -> object:
    if isinstance(value, str) or not value:
        raise ValueError('No shell is used: list the words, as in ["systemctl", "restart", "web"].')
    if isinstance(value, list) and (value[0] == "" or any("\0" in str(word) for word in value)):
        raise ValueError("The first word must name a program, and no word can hold a NUL.")
    return value


class Address(NamedTuple):
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _parse_address(value: object) -> Address:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*)):(\d{1,5})", str(value), re.ASCII)
    if not match or not 0 < int(match[3]) < 65_536:
        raise ValueError(f'"{value}" is not an address. Write it as "127.0.0.1:19740" or "[::1]:19740".')
    return Address(match[1] or match[2] or "0.0.0.0", int(match[3]))


_DURATION = _quantity(parse_duration, '"15s"')
_POSITIVE = _such_that(lambda value: value > 0, "This must be more than zero.")

Duration = Annotated[float, _DURATION, _such_that(lambda value: value >= 0, "This cannot be negative.")]
Period = Annotated[
    float, _DURATION, _such_that(lambda value: 0.001 <= value <= 10 * YEAR, "This must be from 1ms to 10y.")
]
Cost = Annotated[float, _DURATION, _POSITIVE]
Size = Annotated[float, _quantity(parse_size, '"2GiB"')]
Probability = Annotated[
    float,
    _quantity(_parse_probability, '"5%"'),
    _such_that(lambda value: 0 < value < 1, 'This must lie between 0 and 1. Write 5% as 0.05 or "5%".'),
]
Name = Annotated[
    str,
    _such_that(lambda text: text.strip() and text.isprintable(), "This must be visible text on one line."),
]
FilePath = Annotated[Path, PlainValidator(beside_config)]
Command = Annotated[tuple[str, ...], BeforeValidator(_words)]
Listen = Annotated[Address, PlainValidator(_parse_address)]
