"""A listing's fields in the words of its form, for all that a person reads."""

_LABELS = {
    "surname": "Surname",
    "given": "Given name",
    "number": "Main number",
    "service": "A department or service",
    "numbers": "Other numbers",
    "announce": "Number may be read out",
    "public": "For outside callers",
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
