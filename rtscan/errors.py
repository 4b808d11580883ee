"""The error that users are meant to read."""


class RtscanError(Exception):
    """Something a user can mend. The message is one sentence with the cause and the remedy."""
