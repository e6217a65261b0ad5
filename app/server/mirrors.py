"""Release 0.1 kept a served file's listings, their edits and its calls in a database of their own."""

import hashlib
from pathlib import Path

from namedial.db.database import default_path


def mirror_of(file: Path) -> Path:
    """`file` is an absolute path."""
    return default_path().parent / "files" / f"{hashlib.sha256(bytes(file)).hexdigest()[:16]}.db"
