"""The error that the recognizer raises for a user's mistake."""


class RecognizerError(ValueError):
    """Bad input. The message names the file and says what to do."""
