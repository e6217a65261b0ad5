"""The error that the app code raises for a user's mistake."""


class InputError(ValueError):
    """Bad input. The message names the cause and says what to do."""
