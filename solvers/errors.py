"""The errors that bad input raises."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""


class UnsuitableMethodError(InputError):
    """The method cannot solve this problem; the message says why, and what would."""
