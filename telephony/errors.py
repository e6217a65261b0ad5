"""The error that the telephony code raises for a user's mistake."""


class TelephonyError(ValueError):
    """Bad input. The message names the cause and says what to do."""
