"""Turns a role's shifts into its rota: for each stretch of time, one number or why there is none."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from math import inf

from sqlalchemy import Connection, select

from namedial.db import rows
from namedial.db.listings.listing import DESK, Listing
from namedial.db.listings.store import Store
from namedial.db.rotas.duty import DutyNumber, Lapse, Rota, Stretch
from namedial.db.rotas.role import NO_SHIFT, DutyRole, Shift
from namedial.db.rotas.store import read_roles, read_shifts
from namedial.db.rotas.titles import Titles, title_key, words_of
from namedial.db.schema import listings, state

_STALE = Shift(0, inf, "")  # stands for all that a stale calendar says

Memory = dict[tuple[object, ...], Rota]


def read_rotas(
    store: Store, start: float, end: float, stale_by: float = inf, memory: Memory | None = None
) -> list[tuple[DutyRole, Rota]]:
    """Each role with its rota between two times, which has no holes.

    A rota lapses when its calendar goes stale, so it stays safe if nothing newer can be read. For a
    look ahead, a calendar that is not stale by `stale_by` is taken to stay current. `memory` keeps the
    rotas from one call to the next, so that only those that have changed are made again.
    """
    memory = {} if memory is None else memory
    with store.reading() as connection:
        roles = {role.listing.identity: role for role in read_roles(connection)}
        common = (connection.scalar(select(state.c.revision)), start, end, stale_by)
        own = {
            key: memory.get((role.revision, *common)) or _own_rota(connection, role, start, end, stale_by)
            for key, role in roles.items()
        }
        memory.clear()
        memory.update({(role.revision, *common): own[key] for key, role in roles.items()})

        def in_line(role: DutyRole, before: frozenset[str]) -> Rota:
            first, second = role.listing.identity, role.settings.second
            if not second or second in before:
                return own[first]
            if second in roles and not roles[second].listing.hidden:
                return replace(own[first], second=in_line(roles[second], before | {first}))
            stretch = Stretch(-inf, inf, *_answer(role, _identified(connection, second), ""))
            return replace(own[first], second=Rota((stretch,)))

        return [(role, in_line(role, frozenset([key]))) for key, role in roles.items()]


def duty_number(role: DutyRole, person: Listing) -> DutyNumber | None:
    """A service has no mobile or pager to ask for, so its main number stands in."""
    label = role.settings.number
    labelled = (number for each, number in person.numbers if each.rstrip("0123456789 ") == label)
    number = person.labelled(label) or next(labelled, None)
    if label == DESK or (person.service and not number):
        number, label = person.number, person.number_label
    accepts = person.accept_by_key or role.listing.accept_by_key
    return DutyNumber(number, label, accepts, person.name, person.id) if number else None


def _own_rota(connection: Connection, role: DutyRole, start: float, end: float, stale_by: float) -> Rota:
    shifts = [each for each in read_shifts(connection, role, -inf, inf) if each.person or _counts(role, each)]
    titles = Titles(connection, role, (each.written for each in shifts if not each.person))

    @cache
    def answer(written: str, person: str) -> tuple[DutyNumber | Lapse, str, tuple[int, ...]]:
        meant = person or role.meanings.get(title_key(written))
        return _answer(role, _identified(connection, meant) if meant else titles.named(written), written)

    def stretch(starts: float, ends: float, best: Sequence[Shift]) -> Stretch:
        if not best or best[0].ends == inf:
            return Stretch(starts, ends, Lapse.STALE if best else Lapse.GAP)
        answers = [answer(each.written, each.person) for each in best]
        if len({each[0] for each in answers}) > 1:
            return Stretch(starts, ends, Lapse.OVERLAP, "” and “".join(sorted(each.written for each in best)))
        return Stretch(starts, ends, *answers[0])

    if role.stale_at <= stale_by:
        shifts.append(_STALE._replace(starts=role.stale_at))
    return Rota(tuple(_joined(_swept(shifts, start, end, stretch))))


def _counts(role: DutyRole, event: Shift) -> bool:
    is_chosen = set(words_of(role.settings.events)) <= set(words_of(event.written))
    return is_chosen and role.meanings.get(title_key(event.written)) != NO_SHIFT


def _rank(shift: Shift) -> tuple[float, ...]:
    """The newest shift that was entered here comes first. Of events, the one that took over last."""
    if shift.person:
        return (2, shift.entered, shift.starts)
    return (1,) if shift.ends == inf else (0, shift.starts, -shift.ends)


def _swept(
    shifts: Sequence[Shift], start: float, end: float, stretch: Callable[[float, float, list[Shift]], Stretch]
) -> Iterator[Stretch]:
    edges = sorted({start, end, *(edge for each in shifts for edge in each[:2] if start < edge < end)})
    waiting = sorted(shifts, reverse=True)
    running: list[Shift] = []
    for starts, ends in pairwise(edges):
        while waiting and waiting[-1].starts <= starts:
            running.append(waiting.pop())
        running = [each for each in running if each.ends > starts]
        highest = max(map(_rank, running), default=None)
        yield stretch(starts, ends, [each for each in running if _rank(each) == highest])


def _joined(stretches: Iterator[Stretch]) -> list[Stretch]:
    joined: list[Stretch] = []
    for stretch in stretches:
        if joined and joined[-1][2:] == stretch[2:]:
            joined[-1] = joined[-1]._replace(ends=stretch.ends)
        else:
            joined.append(stretch)
    return joined


def _identified(connection: Connection, identity: str) -> list[Listing]:
    return list(map(rows.to_listing, connection.execute(rows.PRESENT.where(listings.c.identity == identity))))


def _answer(
    role: DutyRole, people: Sequence[Listing], written: str
) -> tuple[DutyNumber | Lapse, str, tuple[int, ...]]:
    ids = tuple(each.id for each in people)
    if len(people) > 1:
        return Lapse.AMBIGUOUS, written, ids
    if not people or people[0].hidden:
        return Lapse.UNKNOWN, written, ids
    if number := duty_number(role, people[0]):
        return number, written, ()
    return Lapse.NO_NUMBER, people[0].name, ids
