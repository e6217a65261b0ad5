"""The `[console]` table of the settings."""

from ipaddress import IPv4Address, IPv4Network
from pathlib import Path
from typing import Self

import platformdirs
from pydantic import BaseModel, ConfigDict, Field, model_validator


class ConsoleSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    port: int | None = Field(
        default=None, ge=1, le=65535, description="For HTTP. Without it there is no console."
    )
    bind: IPv4Address = Field(
        default=IPv4Address("127.0.0.1"),
        description="The address to listen on. Any but 127.0.0.1 needs cert_file or proxies.",
    )
    cert_file: Path | None = Field(default=None, description="A certificate chain in PEM, to serve HTTPS.")
    key_file: Path | None = Field(default=None, description="Its private key, unless that is in cert_file.")
    proxies: list[IPv4Network] = Field(
        default=[],
        description="Addresses or networks of reverse proxies on other machines, which add the encryption.",
    )
    accounts_file: Path | None = Field(
        default=None,
        description="Where the accounts are kept. By default accounts.json in the user's data folder.",
    )

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        return self

    @property
    def accounts_path(self) -> Path:
        return self.accounts_file or platformdirs.user_data_path("namedial") / "accounts.json"

    @property
    def url(self) -> str:
        """As seen from this machine."""
        host = "127.0.0.1" if self.bind.is_unspecified else self.bind
        return f"{'https' if self.cert_file else 'http'}://{host}:{self.port}"
