"""The files that TLS needs. The settings name them, and the SIP processes must not load the settings."""

from typing import NamedTuple


class TlsFiles(NamedTuple):
    """Paths, or "" for none."""

    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""
