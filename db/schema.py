"""The tables. A change here needs a migration, and a new `VERSION`."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    false,
)

VERSION = "0007"

metadata = MetaData()

# Prefixes are searched as ranges, which needs bytewise order.
_Key = Text().with_variant(Text(collation="C"), "postgresql")

# One row. Every writer of listings locks it first.
state = Table(
    "state",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("revision", Text, nullable=False),
    Column("listing_count", Integer, nullable=False),
    Column("last_listing_id", Integer, nullable=False),
)

# Times in all tables are seconds since 1970.
sources = Table(
    "sources",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False, unique=True),
    Column("listing_count", Integer, nullable=False),
    Column("refreshed", Double),
    Column("failure", Text, nullable=False),
    Column("read_options", Text, nullable=False, server_default=""),  # JSON: columns, sheet and encoding
    Column("refused_login", Text, nullable=False, server_default=""),  # a fingerprint, not the password
    Column("refused_at", Double),
    # See importing/served_sources.py.
    *(Column(name, Text, nullable=False, server_default="") for name in ("served_file", "served_stamp")),
    Column("served_only", Boolean, nullable=False, server_default=false()),
)

# A narrow row keeps a large import quick, so the fields that few listings set share `details`.
listings = Table(
    "listings",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("source_id", Integer, nullable=False),  # 0: added by hand
    Column("source_key", Text, nullable=False),  # the source's own id for the person, if it has one
    Column("by_surname", _Key, nullable=False),  # "meyer anna"
    Column("by_given", _Key, nullable=False),  # "anna meyer"
    Column("surname", Text, nullable=False),
    Column("given", Text, nullable=False),
    Column("number", _Key, nullable=False),
    Column("department", Text, nullable=False),
    Column("city", Text, nullable=False),
    Column("hidden", SmallInteger, nullable=False),
    Column("details", Text, nullable=False),  # JSON, or empty
    Column("overridden", Text, nullable=False, server_default=""),  # JSON: edited fields as imported
    # Gone from its source, and kept only so that its edits apply again if it comes back.
    Column("retired", Boolean, nullable=False, server_default=false()),
    Column("identity", Text, nullable=False, server_default=""),
    Index("listings_by_identity", "identity"),
    Index("listings_by_surname", "by_surname"),
    Index("listings_by_given", "by_given"),
    Index("listings_by_number", "number"),
)

# Search keys for aliases, nicknames and the later words of a surname.
other_names = Table(
    "other_names",
    metadata,
    Column("key", _Key, primary_key=True),
    Column("listing_id", Integer, primary_key=True),
    Column("surname", Text, nullable=False),
    Index("other_names_by_listing", "listing_id"),
)

recordings = Table(
    "recordings",
    metadata,
    Column("listing_id", Integer, primary_key=True, autoincrement=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("wav", LargeBinary, nullable=False),
)

# What the last import of each source skipped or doubted.
notes = Table(
    "notes",
    metadata,
    Column("source_id", Integer, nullable=False),
    Column("place", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("skipped", Boolean, nullable=False),
)

# The history of the directory: see changes.py.
changes = Table(
    "changes",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("time", Double, nullable=False),
    Column("author", Text, nullable=False),
    Column("channel", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("source", Text, nullable=False),  # its name, where a whole source was changed
    Column("former_source", Text, nullable=False),  # JSON: its row and notes before; empty if it was new
    Column("added", Integer, nullable=False),
    Column("changed", Integer, nullable=False),
    Column("removed", Integer, nullable=False),
    Column("first_new_id", Integer),
    Column("last_new_id", Integer),
    Column("undoes", Integer),
    Column("undone_by", Integer),
    Column("announcement", Text, nullable=False, server_default=""),  # JSON: the one that it set or ended
    Index("changes_by_new_id", "last_new_id"),
    Index("changes_by_source", "source", "id"),
)

# Rows of `listings` as they were before a change. All null: there was none, and the change put one back.
former_listings = Table(
    "former_listings",
    metadata,
    Column("change_id", Integer, primary_key=True),
    Column("id", Integer, primary_key=True),
    Column("source_id", Integer),
    *(Column(name, Text) for name in ("source_key", "surname", "given", "number", "department", "city")),
    Column("hidden", SmallInteger),
    Column("details", Text),
    Column("overridden", Text),
    Column("retired", Boolean),
    Column("identity", Text),
    Index("former_listings_by_id", "id", "change_id"),
)

former_recordings = Table(
    "former_recordings",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("wav", LargeBinary, nullable=False),
)

# Findings of the directory's check that an operator has chosen to live with.
dismissed_findings = Table(
    "dismissed_findings",
    metadata,
    Column("key", Text, primary_key=True),
    Column("time", Double, nullable=False),
    Column("author", Text, nullable=False),
)

announcements = Table(
    "announcements",
    metadata,
    Column("attendant", Text, primary_key=True),
    Column("text", Text, nullable=False),
    Column("ends", Double, nullable=False),
    Column("author", Text, nullable=False),
)

# Listings that lead to whoever has a duty: see rotas/role.py.
roles = Table(
    "roles",
    metadata,
    Column("identity", Text, primary_key=True),  # the listing's
    Column("settings", Text, nullable=False),  # JSON
    Column("meanings", Text, nullable=False),  # JSON
    Column("upload", LargeBinary),
    Column("refreshed", Double),
    Column("failure", Text, nullable=False),
    Column("revision", Text, nullable=False),  # a random token, replaced when the role or a shift changes
)

shifts = Table(
    "shifts",
    metadata,
    Column("role", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("starts", Double, nullable=False),
    Column("ends", Double, nullable=False),
    Column("written", Text, nullable=False),
    Column("person", Text, nullable=False),
    Column("entered", Double, nullable=False),
    Column("author", Text, nullable=False),
)

calls = Table(
    "calls",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("call_id", Text, nullable=False),
    Column("caller", Text, nullable=False),
    Column("started", Double, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("turns", JSON, nullable=False),
    Column("listing_id", Integer),
    Column("listing_name", Text, nullable=False),
    Column("number", Text),
    Column("wanted_id", Integer),
    Column("wanted_name", Text, nullable=False),
    Column("failed", Boolean, nullable=False),
    Column("marked", Boolean, nullable=False),
    Column("attendant", Text, nullable=False, server_default=""),
    Column("route", Text, nullable=False, server_default=""),
    Column("cause", Text, nullable=False, server_default=""),
    Column("trial", Boolean, nullable=False, server_default=false()),
    *(Column(name, Text, nullable=False, server_default="") for name in ("dialled", "request", "fault")),
    # Who is meant: see calls/people.py. The ids above are those of the time, and may be stale.
    Column("listing_identity", Text, nullable=False, server_default=""),
    Column("wanted_identity", Text, nullable=False, server_default=""),
    Column("transfers", JSON),
    Column("labels", JSON),
    Column("labels_checked", Boolean, nullable=False, server_default=false()),
    Index("calls_by_start", "started", "id", "caller", "number", "dialled"),  # all that a search reads
    *(
        Index(f"calls_by_{column}", column, "started", "id")
        for column in (
            "call_id",
            "caller",
            "outcome",
            "listing_identity",
            "wanted_identity",
            "failed",
            "marked",
        )
    ),
    sqlite_autoincrement=True,
)

call_audio = Table(
    "call_audio",
    metadata,
    Column("call", Integer, primary_key=True),
    Column("turn", Integer, primary_key=True),
    Column("started", Double, nullable=False),
    Column("wav", LargeBinary, nullable=False),
    Column("words", Text, nullable=False, server_default=""),  # here, so that they go when the audio does
    Index("call_audio_by_start", "started"),
)

# Sums for plots and reports. They name no caller, and outlive the calls.
call_hours = Table(
    "call_hours",
    metadata,
    Column("hour", Integer, primary_key=True),  # since 1970
    Column("attendant", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("cause", Text, primary_key=True),
    Column("calls", Integer, nullable=False),
    Column("turns", Integer, nullable=False),
    Column("replies", Integer, nullable=False),
    Column("reply_seconds", Double, nullable=False),
    *(
        Column(f"transfers_{arrival}", Integer, nullable=False, server_default="0")
        for arrival in ("answered", "failed", "unknown")
    ),
)

# How often each listing was asked for, kept likewise.
asked_hours = Table(
    "asked_hours",
    metadata,
    Column("hour", Integer, primary_key=True),
    Column("attendant", Text, primary_key=True),
    Column("identity", Text, primary_key=True),
    Column("calls", Integer, nullable=False),
    sqlite_with_rowid=False,
)

# Never read. A server of release 0.1 writes here with each call, and would lose the call without it.
listing_hours = Table(
    "listing_hours",
    metadata,
    Column("hour", Integer, primary_key=True),
    Column("attendant", Text, primary_key=True),
    Column("listing_id", Integer, primary_key=True),
    Column("calls", Integer, nullable=False),
    sqlite_with_rowid=False,
)

# At most one row: when the calls were last listened to for pronunciations.
lessons = Table(
    "lessons",
    metadata,
    Column("finished", Double, primary_key=True),
    Column("calls", Integer, nullable=False),
    Column("usable", Integer, nullable=False),
)

# What that proposed, and all that was ever dismissed.
proposals = Table(
    "proposals",
    metadata,
    Column("listing_id", Integer, primary_key=True),
    Column("ipa", Text, primary_key=True),
    Column("surname", Text, nullable=False),  # that it is a way to say
    Column("support", Integer, nullable=False),
    Column("recordings", Integer, nullable=False),
    Column("calls", Integer, nullable=False),
    Column("sample_call", Integer, nullable=False),
    Column("sample_turn", Integer, nullable=False),
    Column("dismissed", Boolean, nullable=False),
    Column("identity", Text, nullable=False, server_default=""),  # the listing's
    Column("last_call", Integer, nullable=False, server_default="0"),  # the newest when it was dismissed
)
