"""A listing's fields in the words of its form, for all that a person reads."""

_LABELS = {
    "surname": "Surname",
    "given": "Given name",
    "number": "Main number",
    "service": "A department or service, not a person",
    "numbers": "Other numbers",
    "announce": "The number may be read out",
    "public": "Outside callers may ask for it",
    "aliases": "Other surnames",
    "surname_pronunciation": "Surname sounds like",
    "given_pronunciation": "Given name sounds like",
    "other_surname_pronunciations": "Surname is also said",
    "other_given_pronunciations": "Given name is also said",
    "hours": "Opening hours",
    "closed_number": "Number when closed",
    "closed_message": "Message when closed",
    "examples": "What callers say",
    "accept_by_key": "Accepts calls by a key",
    "number_label": "Label of the main number",
    "doubtful_number": "Number in doubt",
    "recording": "Recorded name",
}


def label(field: str) -> str:
    return _LABELS.get(field, field.replace("_", " ").capitalize())


def mention(field: str) -> str:
    """Inside a sentence: city, but “Number when closed”."""
    return f"“{label(field)}”" if "_" in field else field
