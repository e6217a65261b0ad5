"""When and why a role will send its callers to the operator, for `check` and the console."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from namedial.db.listings.opening_hours import Moment
from namedial.db.listings.store import Store
from namedial.db.rotas.duty import DutyNumber, Lapse, Rota, Stretch
from namedial.db.rotas.role import DAY, DutyRole
from namedial.db.rotas.timeline import read_rotas

DAYS_AHEAD = 14
URGENT_SECONDS = DAY
_HOURS_STEP = timedelta(minutes=15)

_CAUSES = {
    Lapse.GAP: "nobody has the duty",
    Lapse.UNKNOWN: "“{written}” names nobody whom callers can reach",
    Lapse.AMBIGUOUS: "“{written}” could be several people",
    Lapse.OVERLAP: "“{written}” are at the very same time",
    Lapse.NO_NUMBER: "{written} has no {label} number",
    Lapse.STALE: "its calendar is stale",
}
_REMEDIES = {
    Lapse.GAP: "Enter a shift, or fill the calendar.",
    Lapse.UNKNOWN: "Say whom the title means, or enter another shift. A hidden person takes no calls.",
    Lapse.AMBIGUOUS: "Say whom the title means.",
    Lapse.OVERLAP: "Correct the calendar, or give the words that this role's events have.",
    Lapse.NO_NUMBER: "Give the person that number, or let the role dial another.",
    Lapse.STALE: "Make the calendar readable and current again, or enter the shifts here.",
}


@dataclass(frozen=True)
class Trouble:
    role_id: int  # its listing's
    cause: str  # a `Lapse`, "calendar" or "second"
    is_urgent: bool  # callers meet it now, or within a day
    text: str
    remedy: str
    title: str = ""  # of the calendar's events, where saying whom it means would mend it
    listing_ids: tuple[int, ...] = ()  # the people that it is about


@dataclass(frozen=True)
class RoleOutlook:
    role: DutyRole
    rota: Rota  # from now on
    troubles: tuple[Trouble, ...]

    def holders(self) -> list[DutyNumber]:
        """All whom it will dial, its second in line too."""
        stretches = (*self.rota.stretches, *(self.rota.second.stretches if self.rota.second else ()))
        return list(dict.fromkeys(each.holder for each in stretches if isinstance(each.holder, DutyNumber)))


def look_ahead(store: Store, zone: tzinfo | None, now: float | None = None) -> list[RoleOutlook]:
    now = time.time() if now is None else now
    return [
        RoleOutlook(role, rota, () if role.listing.hidden else tuple(_troubles(role, rota, zone, now)))
        for role, rota in read_rotas(store, now, now + DAYS_AHEAD * DAY, stale_by=now)
    ]


def cause_of(role: DutyRole, stretch: Stretch) -> str:
    assert isinstance(stretch.holder, Lapse)
    return _CAUSES[stretch.holder].format(written=stretch.written, label=role.settings.number)


def clock(moment: float, zone: tzinfo | None) -> str:
    return f"{datetime.fromtimestamp(moment, zone):%a %b %d, %H:%M}"


def is_needed(role: DutyRole, start: float, end: float, zone: tzinfo | None) -> bool:
    """Outside its listing's hours, a role needs nobody."""
    moment = start
    while moment < end and not role.listing.is_open(Moment(datetime.fromtimestamp(moment, zone), False)):
        moment += _HOURS_STEP.total_seconds()
    return moment < end


def _troubles(role: DutyRole, rota: Rota, zone: tzinfo | None, now: float) -> Iterator[Trouble]:
    name, own_id = role.listing.name, role.listing.id
    if role.failure or role.stale_at <= now:
        yield Trouble(own_id, "calendar", role.stale_at <= now, _age(role, zone, now), _REMEDIES[Lapse.STALE])
    lapses: dict[tuple[Lapse, str], list[Stretch]] = defaultdict(list)
    for stretch in rota.stretches:
        if (
            isinstance(stretch.holder, Lapse)
            and stretch.holder is not Lapse.STALE
            and is_needed(role, *stretch[:2], zone)
        ):
            lapses[stretch.holder, stretch.written].append(stretch)
    for (lapse, written), stretches in lapses.items():
        first, when = stretches[0], _when(stretches, zone, now)
        text = f"{name} goes to the operator {when}: {cause_of(role, first)}."
        is_urgent = first.starts < now + URGENT_SECONDS
        title = written if lapse in (Lapse.UNKNOWN, Lapse.AMBIGUOUS) and role.settings.calendar else ""
        yield Trouble(own_id, lapse, is_urgent, text, _REMEDIES[lapse], title, first.listing_ids)
    # A second in line that is a role has troubles of its own.
    if rota.second and isinstance((second := rota.second.stretches[0]).holder, Lapse) and second.starts < now:
        cause = cause_of(role, second) if second.written else "that listing is gone or hidden"
        text = f"{name} has lost its second in line: {cause}."
        yield Trouble(own_id, "second", False, text, "Choose another second in line.", "", second.listing_ids)


def _age(role: DutyRole, zone: tzinfo | None, now: float) -> str:
    name, failure = role.listing.name, f" {role.failure}" if role.failure else ""
    if role.stale_at <= now:
        last = f"was last current on {clock(role.refreshed, zone)}" if role.refreshed else "was never read"
        return f"The calendar of {name} is stale, so its shifts are not used: it {last}.{failure}"
    until = "" if role.settings.uploaded else f" until {clock(role.stale_at, zone)}"
    return f"{name} goes by the last copy of its calendar{until}.{failure}"


def _when(stretches: Sequence[Stretch], zone: tzinfo | None, now: float) -> str:
    first, more = stretches[0], len(stretches) - 1
    start = "from now" if first.starts <= now else f"from {clock(first.starts, zone)}"
    end = "on" if first.ends >= now + DAYS_AHEAD * DAY else f"until {clock(first.ends, zone)}"
    return f"{start} {end}" + (
        f", and {more} more time{'s' * (more > 1)} within {DAYS_AHEAD} days" * bool(more)
    )
