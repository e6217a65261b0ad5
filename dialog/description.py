"""Describe a listing so that the caller can tell whether it is the right one."""

from namedial.db.listings.listing import Listing
from namedial.dialog.directory.indexing import Trait
from namedial.dialog.state import State, Step
from namedial.dialog.wording import Name, Phrase, Place

RIVALS = 20  # candidates that are searched for namesakes and homophones
RIVAL_SHARE = 0.01  # of the best one's probability


def describe(state: State, spelled: bool = False, prompt: str = "found") -> list[Phrase]:
    """The title and the name, what else the caller gave, and as much more as tells it from its rivals."""
    listing, wording = state.listing, state.wording
    leaders = state.ranking.top(RIVALS)
    close = [row for row, probability in leaders if probability >= RIVAL_SHARE * leaders[0][1]]
    declined = [state.directory.listing(row) for row in sorted(state.belief.declined)]
    rivals = declined + [state.directory.listing(row) for row in close if row != state.row]

    again = any(other.name == listing.name for other in declined)
    phrases = [wording.phrase("found_another" if again else prompt, name=Name(listing, titled=True))]
    if not listing.service and (name := _name_to_spell(state, rivals, spelled)):
        phrases.append(wording.phrase("spelled", letters=wording.letters(name)))
    namesakes = [other for other in rivals if other.name == listing.name]
    if listing.job_title and any(other.job_title != listing.job_title for other in namesakes):
        phrases.append(wording.phrase("job", job=Place((listing.job_title,))))
    if places := _places(state, namesakes):
        phrases.append(wording.phrase("place", place=Place(tuple(places))))
    return phrases


def twins(state: State, row: int) -> list[int]:
    """The same person from several sources or departments, best first: one name and one number."""
    surnames, givens = (state.directory.traits[trait] for trait in (Trait.SURNAME, Trait.GIVEN))
    rows = state.ranking.rows[:RIVALS]
    namesakes = rows[(surnames[rows] == surnames[row]) & (givens[rows] == givens[row])].tolist()
    if row not in namesakes or len(namesakes) == 1:
        return [row]
    number = state.directory.listing(row).number
    return [other for other in namesakes if state.directory.listing(other).number == number]


def _name_to_spell(state: State, rivals: list[Listing], in_any_case: bool) -> str:
    listing, outline = state.listing, state.wording.language.outline
    alike = [other for other in rivals if outline(other.surname) == outline(listing.surname)]
    if in_any_case or any(other.surname != listing.surname for other in alike):
        return listing.surname
    if any(
        other.given != listing.given and outline(other.given) == outline(listing.given) for other in alike
    ):
        return listing.given or listing.surname
    return ""


def _places(state: State, namesakes: list[Listing]) -> list[str]:
    listing, given = state.listing, state.request.answered
    places = []
    if Step.DEPARTMENT in given or any(other.department != listing.department for other in namesakes):
        places.append(listing.department)
    if Step.LOCATION in given or any(other.location != listing.location for other in namesakes):
        places.append(listing.location)
    return [place for place in places if place and place != listing.name]
