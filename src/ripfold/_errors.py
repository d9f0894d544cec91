"""The errors that ripfold raises on purpose."""


class RipfoldError(Exception):
    """Base class of ripfold's own errors."""


class InputError(RipfoldError, ValueError):
    """A sequence, structure, file or option is not usable. The message names the cause."""


class TooLargeError(RipfoldError):
    """A job cannot fit. The message says what it needs and what to do."""
