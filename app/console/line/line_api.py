"""How the line stands, and how its calls have gone."""

from datetime import UTC, datetime, timedelta

from fastapi import APIRouter
from pydantic import BaseModel, Field

from namedial.app.console.site import MayHear, TheSite
from namedial.app.review.call_counts import CallInterval, Span, history
from namedial.app.server.status import Health, LiveCall
from namedial.db.calls.record import TransferRecord
from namedial.db.errors import StoreUnavailable
from namedial.db.importing.sync import staleness

router = APIRouter(tags=["The line"])

HANDOVERS = 6
HANDOVER_AGE = timedelta(days=1)

_AILMENTS = {
    "draining": "The server is stopping, and takes no more calls.",
    "broken": "Calls are being refused after faults. Look at the server's log.",
    "empty": "Calls are refused, as there is no listing that callers may reach. Import or add one.",
    "overloaded": "New calls are being refused, so that those in progress keep their pace.",
    "tls_failing": "Every TLS handshake with the PBX fails. `namedial doctor` says why.",
    "unregistered": "The line is not registered with the PBX. `namedial doctor` says what to do.",
}


class SourceStatus(BaseModel):
    name: str
    listings: int
    refreshed: datetime | None = Field(description="The last import or sync that succeeded.")
    failure: str


class LineStatus(BaseModel):
    health: Health
    address: str
    registration: str
    lines: int
    calls: list[LiveCall]
    listings: int = Field(description="Those that callers may reach.")
    loaded: datetime
    in_step: bool = Field(description="False until callers get the latest change of the listings.")
    sources: list[SourceStatus]
    warnings: list[str]


class Handover(BaseModel):
    call: int | None = Field(description="Null while the call is still on the line.")
    started: datetime
    caller: str
    attendant: str
    route: str
    cause: str
    request: str = Field(description="What was asked for, as the line understood it.")
    words: str = Field(description="The caller's last sentence, where it is kept and may be heard.")
    transfer: TransferRecord | None = Field(description="The last try, once it has a result.")


@router.get("/status")
def status(site: TheSite) -> LineStatus:
    """Live calls, the registration and the age of the directory."""
    server, ldap = site.server.status(), site.settings.ldap
    warnings = [_AILMENTS.get(server.health), server.trouble]
    if server.uncovered_roles:
        warnings.append("A role has nobody on duty, so its callers go to the operator. See On call.")
    if server.refused_settings:
        warnings.append(
            f"The changed settings were refused, and the old ones hold. {server.refused_settings}"
        )
    try:
        sources, in_step = site.store.sources(), site.store.revision() == server.revision
        warnings.append(staleness(site.store, ldap) if ldap else None)
    except StoreUnavailable as error:
        sources, in_step = [], False
        warnings += [str(error), f"Calls go on. Waiting to be stored: {server.backlog:,}."]
    return LineStatus(
        **{name: value for name, value in vars(server).items() if name in LineStatus.model_fields},
        in_step=in_step,
        sources=[SourceStatus(**source._asdict()) for source in sources],
        warnings=list(dict.fromkeys(filter(None, warnings))),
    )


@router.get("/handovers")
def handovers(site: TheSite, words: MayHear) -> list[Handover]:
    """The last calls of a day that went to the operator or the emergency route, the newest first."""
    now, words = datetime.now(UTC), words and site.settings.calls.keep_audio
    stored = site.calls.page(
        handed_over=True, trial=False, since=now - HANDOVER_AGE, limit=HANDOVERS, words=words
    )
    known = {call.call_id for call in stored.items}
    ringing = (each for each in site.server.status().handovers if each.call_id not in known)
    calls = sorted([*ringing, *stored.items], key=lambda call: call.started, reverse=True)
    return [
        Handover(
            call=call.id or None,
            words=next((turn.words for turn in reversed(call.turns) if words and turn.words), ""),
            transfer=call.transfers[-1] if call.id and call.transfers else None,
            **{
                name: getattr(call, name)
                for name in ("started", "caller", "attendant", "route", "cause", "request")
            },
        )
        for call in calls
    ]


@router.get("/history")
def call_history(site: TheSite, span: Span = "day") -> list[CallInterval]:
    """Outcomes, turns and reply delays, summed by the hour, by six hours or by the day."""
    return history(site.calls, span, site.settings.hours.timezone)
