"""Errors that reach the user as one message, with no traceback."""


class UserError(Exception):
    """Something that the user can put right; the message says what and how."""


class RunFailed(Exception):
    """A simulator gave no result that can be trusted."""
