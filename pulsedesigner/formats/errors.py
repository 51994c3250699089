"""The refusals to export that a caller can lift by asking the user one question."""

from solvers.errors import InputError


class LimitBrokenError(InputError):
    """The pulse breaks a limit, and is written only on an explicit override."""


class SessionNeededError(InputError):
    """Only a saved session can carry this design."""
