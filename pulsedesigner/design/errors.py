"""The bad input that a caller can mend by asking the user one question."""

from solvers.errors import InputError


class UnitNeededError(InputError):
    """Something needs true volts, and the maps have no unit."""
