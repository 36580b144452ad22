"""The two ways in which the advisor refuses. Any other exception is a bug of its own."""

from collectors.errors import SourceError
from collectors.saved.errors import FileError
from estimators.errors import ModelError


class InputError(ValueError):
    """Bad input or usage."""


class AdvisorError(Exception):
    """The input was fine but the work could not be done. It ends a command with status 1."""


BAD_INPUT = (InputError, FileError, SourceError, ModelError)
"""The errors that name a mistake in what the user gave. They end a command with status 2."""
