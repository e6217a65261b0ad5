"""The error that the directory code raises for a user's mistake."""


class DirectoryError(ValueError):
    """Bad input. The message names the cause and says what to do."""
