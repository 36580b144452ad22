"""From a file to a `Config`, or to a list of everything that is wrong with it."""

from pathlib import Path

from pydantic import ValidationError

from advisor.config.access import read_password, server_tls
from advisor.config.fields import faults_of, refusal
from advisor.config.schema import Config
from advisor.config.trust import require_private
from advisor.core.errors import InputError
from advisor.core.wording import plain
from collectors.saved.text import read_toml


def load_config(path: Path | None, **flags: object) -> Config:
    """The config in `path`, or the defaults without one. Each flag that is set takes the place of its key."""
    table = read_toml(path) if path else {}
    table |= {key: value for key, value in flags.items() if value is not None}
    try:
        return Config.model_validate(table, context={"folder": path.absolute().parent} if path else None)
    except ValidationError as error:
        raise refusal(str(path or "config"), faults_of(error)) from None


def load_trusted_config(path: Path | None, **flags: object) -> Config:
    """The same, for the daemon, which must read its secrets and takes commands only from a private file."""
    config = load_config(path, **flags)
    if path and config.runs_commands:
        require_private(path)
    errors = []
    for check in (server_tls, read_password):
        try:
            check(config)
        except InputError as error:
            errors.append(plain(f"{path}: {error}"))
    if errors:
        raise InputError("\n".join(errors))
    return config
