"""The errors that the directory code raises for a user's mistake or an outage."""


class DirectoryError(ValueError):
    """Bad input. The message names the cause and says what to do."""


class NotFound(DirectoryError):
    """No listing, source or call has this id."""


class StoreUnavailable(DirectoryError):
    """The database cannot be reached, is locked or is damaged. Nothing was changed."""


class BadField(DirectoryError):
    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}")
        self.field, self.reason = field, reason


class Outdated(DirectoryError):
    """What the action was meant for has changed since it was shown. Nothing was changed."""
