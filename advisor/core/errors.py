"""The two ways in which the advisor refuses."""


class InputError(ValueError):
    """Bad input or usage. Like every `ValueError`, it ends a command with status 2."""


class AdvisorError(Exception):
    """The input was fine but the work could not be done. It ends a command with status 1."""
