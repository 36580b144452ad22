"""The error that estimators and policies raise about their input. Free of NumPy."""


class ModelError(ValueError):
    """The data or the parameters allow no fit or no plan. The message tells the user why."""
