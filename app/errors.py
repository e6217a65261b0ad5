"""The error that the app code raises for a user's mistake."""

from namedial.db.errors import DirectoryError
from namedial.recognizer.errors import RecognizerError
from namedial.telephony.errors import TelephonyError


class InputError(ValueError):
    """Bad input. The message names the cause and says what to do."""


MISTAKES = (InputError, DirectoryError, RecognizerError, TelephonyError)  # each is shown as one message
