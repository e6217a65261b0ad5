"""The errors that the directory code raises for a user's mistake or an outage."""


class DirectoryError(ValueError):
    """Bad input. The message names the cause and says what to do."""


class NotFound(DirectoryError):
    """No listing, source or call has this id."""


class StoreUnavailable(DirectoryError):
    """The database cannot be reached, is locked or is damaged. Nothing was changed."""
