"""The `[ldap]` table of the settings."""

import json
import os
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from namedial.db.errors import DirectoryError

PASSWORD_VARIABLE = "NAMEDIAL_LDAP_PASSWORD"


class LdapSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    url: str = Field(description="ldaps://HOST, or ldap://HOST, which is upgraded by StartTLS.")
    base: str = Field(min_length=1, description="Where to search, such as OU=Staff,DC=example,DC=com.")
    user: str = Field("", description="A DN or user@domain to bind as. Empty binds anonymously.")
    password: SecretStr | None = Field(None, description=f"Prefer password_file, or {PASSWORD_VARIABLE}.")
    password_file: Path | None = Field(None, description="A file that holds the password.")
    ca_file: Path | None = Field(None, description="Certificates to trust, in place of the system's.")
    tls: bool = Field(True, description="False lets ldap:// send the password and the names unencrypted.")
    filter: str = Field("(objectClass=person)", description="Which entries to list.")
    attributes: dict[str, str] = Field({}, description='Other attributes to read: {number = "ipPhone"}.')
    source: str = Field("ldap", min_length=1, description="The name of the source that the listings join.")
    every_minutes: float = Field(60, ge=0, description="How often `serve` syncs; 0 leaves it to `sync`.")
    stale_hours: float = Field(24, gt=0, description="Warn when the last good sync is older than this.")
    timeout_seconds: int = Field(30, gt=0, description="How long to wait for each answer of the server.")

    @field_validator("url")
    @classmethod
    def _names_a_server(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("ldap", "ldaps") or not parts.hostname or parts.port == 0:
            raise ValueError("write ldaps://HOST or ldap://HOST, with an optional :PORT")
        if parts.username or parts.path.strip("/"):
            raise ValueError("the user, the password and the base have keys of their own")
        return url

    @field_validator("attributes")
    @classmethod
    def _names_known_fields(cls, attributes: dict[str, str]) -> dict[str, str]:
        known = (
            "surname",
            "given",
            "number",
            "labelled",
            "title",
            "job_title",
            "department",
            "city",
            "site",
            "hidden",
        )
        if unknown := sorted(set(attributes) - set(known)):
            raise ValueError(f"{unknown[0]} is not one of {', '.join(known)}")
        return attributes

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        return self

    def secret(self) -> str:
        """The password, read afresh so that a changed one needs no restart."""
        if self.password_file:
            try:
                data = self.password_file.read_bytes()  # Notepad and PowerShell write a byte order mark
                return data.decode(json.detect_encoding(data)).rstrip("\r\n")
            except (OSError, UnicodeError) as error:
                raise DirectoryError(f"Cannot read the LDAP password_file: {error}") from None
        return self.password.get_secret_value() if self.password else os.environ.get(PASSWORD_VARIABLE, "")
