"""Finds the names in a cell that may hold more, by the way in which its file usually writes them."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from namedial.db.importing.readers.name_words import (
    PLACEHOLDER_WORDS,
    is_given,
    is_only_given,
    is_placeholder,
    is_role,
    without_marks,
)
from namedial.db.importing.readers.names import ASIDE, NameParts, Order, split_name, split_names, split_title
from namedial.db.importing.readers.services import has_service_word, is_service
from namedial.db.listings.fields import clean
from namedial.db.listings.numbers import Use, use_of

SURELY, PERHAPS = 3, 1  # degrees of `likeness`
_FEWEST_SERVICES = 10  # for a list of departments, where a name that says nothing is one more
_DASH = re.compile(r" [-–—|]+ ?|[-–—|:] ")
_TIGHT = re.compile(r" ?[-/,] ?")  # these also stand inside names, and between them
_DOTTED = re.compile(r"[^\W\d_][^\s.@_\d]*(?:[._][^\W\d_][^\s.@_\d]*){1,3}")
_OWN_NUMBER = r"[(\[]?(?:(?:x|ext\.?|#) ?)?(?P<number>\d{2,})[)\]]?"
_NUMBER_FIRST = re.compile(rf"{_OWN_NUMBER}[-–_:. ]+(?P<rest>.+)", re.IGNORECASE)
_NUMBER_LAST = re.compile(rf"(?P<rest>.+?)[-–_:, ]+{_OWN_NUMBER}", re.IGNORECASE)
_JOINED = re.compile(r"([A-Z][a-z]+)([A-Z][a-z]+)")
_LABEL_ENDINGS = ("ome", "vat", "ile", "bil", "mob", "ell", "ndy", "fax", "ger", "eep")  # a quick first test
_NUMBER_LABEL = re.compile(
    r"(?P<rest>.+?)(?:(?P<apart> ?[-–,:] ?| ?[(\[])| )(?:at )?"
    r"(?P<label>home|privat|mobile?|mob|cell|handy|fax|pager|bleep)[.)\]]*",
    re.IGNORECASE,
)
_INITIALS = re.compile(r"(?:[A-Z]\.)+|[A-Z]")


class NameHabits(NamedTuple):
    order: Order = Order.EITHER
    has_whole_names: bool = False  # so a single word is no surname
    capitals: int | None = None  # the end at which surnames stand in capitals: 0 or -1
    sides: frozenset[int] = frozenset()  # of a dash, on which people stand: 0 and 1
    roles_after_comma: bool = False
    numbered: bool = False  # names carry their own extension
    service_share: float = 0.0  # of the names whose words tell
    services: int = 0

    @classmethod
    def of(cls, cells: Iterable[tuple[str, str]]) -> "NameHabits":
        """From cells of whole names, each with the digits of its entry's number."""
        votes = Counter(vote for cell, number in cells for vote in _votes(cell, number))
        people, services = votes["name"] - votes["service"], votes["service"]
        capitals = max((0, -1), key=lambda end: votes[f"capitals {end}"])
        has_capitals = votes[f"capitals {capitals}"] > people / 2
        if votes["single"] > people / 2:
            order = Order.MOSTLY_SURNAMES
        elif (has_capitals and capitals == 0) or votes["given last"] > 1 + 3 * votes["given first"]:
            order = Order.SURNAME_FIRST
        elif votes["reversed"] or (votes["comma"] == people and not votes["role after comma"]):
            order = Order.EITHER
        else:
            order = Order.GIVEN_FIRST
        return cls(
            order,
            has_whole_names=votes["single"] <= people / 2,
            capitals=capitals if has_capitals else None,
            sides=frozenset(side for side in (0, 1) if votes[f"side {side}"] > votes["dash"] / 4),
            roles_after_comma=votes["role after comma"] > votes["comma"] / 2,
            numbered=votes["numbered"] > votes["name"] / 2,
            service_share=services / max(1, services + votes["person"]),
            services=services,
        )


def _votes(cell: str, number: str) -> Iterable[str]:
    name = _lines(cell)[0]
    if not name or is_placeholder(name):
        return
    yield "name"
    if (bare := without_own_number(name, number, always=True)) != name:
        yield "numbered"
    name = ASIDE.sub("", _undotted(bare))
    if len(sides := _DASH.split(name, 1)) == 2:
        yield "dash"
        side = max((0, 1), key=lambda at: likeness(sides[at]))
        if likeness(sides[side]) >= SURELY:
            yield f"side {side}"
            name = sides[side]
    before, comma, after = name.partition(",")
    if comma and _is_role_after(before, after):
        yield from ("comma", "role after comma", "person")
    elif is_service(name):
        yield "service"
    else:
        yield from _votes_on_order(split_title(name)[1])


def _votes_on_order(name: str) -> Iterable[str]:
    words, sides = name.split(), name.split(",")
    if any(map(is_given, words)):
        yield "person"
    if len(sides) > 1:
        yield "comma"
        if len(sides) == 2 and min(len(side.split()) for side in sides) == 1:
            yield "reversed"
    elif len(words) < 2:
        yield "single"
    else:
        for end, vote in ((0, "given first"), (-1, "given last")):
            if _is_given_only_at(words, end):
                yield vote
            if _is_capitals(words[end]) and not words[~end].isupper():
                yield f"capitals {end}"


def likeness(text: str) -> int:
    """How much a text looks like a person's whole name. Below 0 it is a department or a job."""
    title, bare = split_title(text.strip())
    words = bare.replace(",", " ").split()
    if is_service(bare) or (is_role(bare) and not title):
        return -1
    is_whole = 2 <= len(words) + bool(title) <= 5
    return is_whole + 2 * bool(title or any(map(is_given, words)))


def read_name_cell(cell: str, number: str, habits: NameHabits, service: bool | None) -> list[NameParts]:
    """Whom a cell names: no one, if it is a placeholder. `service` is what the source says of that."""
    first, _, last = cell.partition(" ")
    is_plain = last.isalpha() and first.removesuffix(",").isalpha() and (cell.istitle() or cell.isupper())
    if is_plain and service is None and habits.service_share <= 0.5 and last.lower() not in PLACEHOLDER_WORDS:
        name = clean(cell)  # two words, as nearly all of a large file are
        if is_service(name.replace(",", "")):
            return [(name, "", {})]
        if first.lower() not in PLACEHOLDER_WORDS:
            return [split_name(name, habits.order if first[-1] == "," else _order([first, last], habits))]
    name, *below = _lines(cell)
    name = without_own_number(name, number, habits.numbered)
    if service or habits.order is Order.SURNAMES:
        return [(name, "", {})]
    name = _undotted(name)
    bare = ASIDE.sub("", name).strip() or name.strip("()[]<>")
    if is_placeholder(bare, not habits.has_whole_names) or any(map(is_placeholder, _DASH.split(bare))):
        return []
    names, beside = _apart(name, bare, habits)
    names += [line for line in below if _is_further_person(line)]
    found = [person for each in names for person in _people(each, habits, service)]
    job = next((text for text in (beside, *below[:1]) if text and is_role(text)), "")
    if job and len(found) == 1 and found[0][1]:
        return [(*found[0][:2], found[0][2] | {"job_title": job})]
    return found


def without_own_number(name: str, number: str, always: bool = False) -> str:
    """ "301 Glenn Prescott" at 301 has it twice. "Room 214" at 214 needs it, unless all names are so."""
    for pattern in (_NUMBER_FIRST, _NUMBER_LAST) if not name.isalpha() else ():
        if (found := pattern.fullmatch(name)) and any(map(str.isalpha, rest := found["rest"])):
            is_own = found["number"] == number or (
                len(found["number"]) > 2 and number.endswith(found["number"])
            )
            if is_own and (always or likeness(rest) >= PERHAPS):
                return rest
    return name


def without_number_label(name: str) -> tuple[str, Use]:
    """A phone book may list "Ann Cole (home)". That is no part of her name, unlike in "Rose Nursing Home"."""
    if name.rstrip(" .)]")[-3:].lower() in _LABEL_ENDINGS and (found := _NUMBER_LABEL.fullmatch(clean(name))):
        least = 0 if found["apart"] and found["apart"] != "-" else SURELY
        if likeness(found["rest"]) >= least and not has_service_word(found["rest"], least=2):
            return found["rest"], use_of(found["label"])
    return name, Use.UNLABELLED


def _lines(cell: str) -> list[str]:
    """A name that was merely wrapped is one line."""
    lines = [text for line in cell.splitlines()[:8] if (text := without_marks(clean(line)))] or [""]
    if len(lines) > 1:
        first, second = lines[:2]
        is_half = " " not in first and (is_given(first) or " " not in second) and not is_role(second)
        if is_half or first[-1] in ",-&":
            lines[:2] = [first + " " * (first[-1] != "-") + second]
        elif is_role(first) and likeness(first) < 0 and likeness(second) >= SURELY:
            lines[:2] = second, first
    return lines


def _is_further_person(line: str) -> bool:
    """Below a name stands a job or a place, such as "Martin Hall", more often than someone else."""
    return likeness(line) >= SURELY and is_only_given(split_title(line)[1]) and not has_service_word(line)


def _undotted(name: str) -> str:
    """ "MAEVE.TOLLAND", "j.smith@example.org" and "AnnCole", but neither "I.T." nor "MaryAnn"."""
    if (joined := _JOINED.fullmatch(name)) and is_given(joined[1]) and not is_only_given(joined[2]):
        return " ".join(joined.groups())
    name = local if _DOTTED.fullmatch(local := name.partition("@")[0]) else name
    if " " in name or not _DOTTED.fullmatch(name) or len(words := re.split("[._]", name)) < 2:
        return name
    if len(words[-1]) < 2 and len(words[0]) < 2:
        return name
    return " ".join(f"{word}." if len(word) == 1 or word in ("Dr", "St") else word for word in words)


def _apart(name: str, bare: str, habits: NameHabits) -> tuple[list[str], str]:
    """The names of a cell such as "Reception - Glenn Prescott", and the place or the job beside them."""
    if len(sides := [side.strip() for side in _DASH.split(bare) if side.strip()]) > 1:
        scores = [likeness(side) for side in sides]
        if sure := [side for side, score in zip(sides, scores, strict=True) if score >= SURELY]:
            return sure, next((side for side in sides if side not in sure), "")
        for at in sorted(habits.sides or {0}):
            if scores[at] == PERHAPS and not has_service_word(sides[at], least=2):
                return [sides[at]], sides[1 - at]
        return [name], ""
    before, comma, after = bare.partition(",")
    if comma and (_is_role_after(before, after) or (habits.roles_after_comma and " " in before)):
        return ([before], after.strip()) if likeness(before) >= PERHAPS else ([name], "")
    for gap in _TIGHT.finditer(bare):
        left, right = bare[: gap.start()], bare[gap.end() :]
        for person, place in ((left, right), (right, left)):
            if likeness(place) < 0 and likeness(person) >= SURELY and not re.search("[/,]", person):
                return [person], place
    return [name], ""


def _is_role_after(before: str, after: str) -> bool:
    """ "Glenn Prescott, Librarian", but not "Ortega Ruiz, Carmen"."""
    return likeness(after) < 0 < likeness(before) and not is_given(after.strip())


def _people(name: str, habits: NameHabits, service: bool | None) -> list[NameParts]:
    if service is None and habits.service_share > 0.5 and _is_one_more_service(name, habits):
        return [(name, "", {"service": True})]
    words = name.split()
    is_lone_word = service is None and len(words) == 1 and habits.has_whole_names
    if is_lone_word and (is_role(name) or has_service_word(name)):
        return [(name, "", {"service": True})]
    if len(words) < 2 or "," in name or (service is None and is_service(name)):
        return split_names(name, habits.order, service)
    title, bare = split_title(ASIDE.sub("", name))
    if parts := _by_capitals(bare.split(), habits):
        return [(*parts, {"title": title} if title else {})]
    return split_names(name, _order(bare.split() or words, habits), service)


def _order(words: list[str], habits: NameHabits) -> Order:
    """Where names are written surname first, one may have been written the other way, and the reverse."""
    if habits.order is Order.SURNAME_FIRST and _is_given_only_at(words, 0):
        return Order.GIVEN_FIRST
    if habits.order is Order.EITHER and _is_given_only_at(words, -1):
        return Order.SURNAME_FIRST
    return habits.order


def _is_given_only_at(words: list[str], end: int) -> bool:
    if is_given(words[~end]) or _INITIALS.fullmatch(words[~end]):
        return False
    return is_only_given(words[end]) or bool(_INITIALS.fullmatch(words[end]))


def _is_one_more_service(name: str, habits: NameHabits) -> bool:
    """In a list that is mostly of departments."""
    if likeness(name) > PERHAPS or "," in name or "." in name:
        return False
    return has_service_word(name) or (habits.services >= _FEWEST_SERVICES and habits.service_share > 0.95)


def _by_capitals(words: list[str], habits: NameHabits) -> tuple[str, str] | None:
    """The surname and the given name of "VAN DER BERG Tom" and "Claire DUPONT"."""
    capitals = [_is_capitals(word) for word in words]
    if (
        not any(capitals)
        or all(word.isupper() for word in words)
        or not all(word[0].isalpha() for word in words)
    ):
        return None
    if not capitals[-1]:
        cut = len(words) - capitals[::-1].index(True)
        surname, given = words[:cut], words[cut:]
        is_sure = habits.capitals == 0 or (len(surname[-1]) > 2 and all(map(is_given, given)))
        is_sure &= all(word.isupper() or word.islower() for word in surname)
    else:
        cut = capitals.index(True)
        surname, given, is_sure = words[cut:], words[:cut], habits.capitals == -1 and cut > 0
    return (" ".join(surname), " ".join(given)) if is_sure else None


def _is_capitals(word: str) -> bool:
    return len(word) > 1 and "." not in word and word.removeprefix("Mc").replace("ß", "").isupper()
