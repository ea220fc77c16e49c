"""The errors and the warning that patchmom raises on purpose."""


class PatchmomError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(PatchmomError, ValueError):
    """The input cannot be used. The message is one line and names the cause and the place."""


class ConvergenceError(PatchmomError, RuntimeError):
    """A computation did not reach its stated tolerance."""


class PatchmomWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""
