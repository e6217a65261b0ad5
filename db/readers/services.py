"""Tells the name of a department from a person's, where nothing else marks it."""

import re

from namedial.db.folding import fold

# Words that next to no one bears as a name, in English and German, folded.
_SURE = frozenset(
    """
    accounting accounts admin administration admissions admitting advice affairs alumni ambulance appointments
    archives athletics attendant billing biology bookings bookstore building cafeteria campus canteen cardiac
    cashier catering center centre chaplaincy chemistry childrens claims clerk clinic clinical college
    communications compliance computer conference control customer delivery dental department dept desk
    development dialysis dining disease diseases dispatch division economics education emergency engineering
    enquiries environmental estates facilities faculty fax finance financial goods group gym health helpdesk
    helpline highways history hospice hospital hotline housekeeping housing hr humanities icu imaging
    information inpatient inquiries institute insurance intensive lab laboratory labs languages laundry legal
    library licensing lobby logistics lounge mailroom maintenance management marketing maternity mathematics
    medical medicine mri nicu nursery nurses nursing nutrition office oncall operations operator orthopaedics
    orthopedics outpatient outpatients palliative parking patient patients payable payroll permits pharmacy
    physical physics picu planning police procurement production purchasing quality queue receivable receiving
    reception records recreation recruitment registrar registration registry rehabilitation relations research
    resources revenue room safety sanitation scan scheduling school science sciences security service services
    shipping shop station student students studies suite supplies supply support surgery surgical switchboard
    systems tax team technical theatre therapy training transport treasury triage ultrasound unit urgent
    urology utilities voicemail volunteer volunteers warehouse welfare workshop wound xray
    ambulanz anmeldung apotheke archiv aufnahme bibliothek buro chirurgie dienst edv einkauf empfang innere
    kantine klinik labor medizin notaufnahme pforte rontgen sekretariat
    technik versand vertrieb werkstatt zentrale
    """.split()  # noqa: SIM905
)
# Words that people bear too. They count where a name has no others.
_LIKELY = frozenset(
    """
    bank blood board burn care chapel city council day east floor found front gate gift hall help home house
    human it kitchen line lost mail main meeting night north office parks personal post public rehab sales
    social south store stores town ward west wing work works
    """.split()  # noqa: SIM905
)
_ENDINGS = (
    *("ology", "iatry", "iatrics", "etrics", "ography", "oscopy", "therapy", "ologie", "iatrie", "therapie"),
    *(
        "abteilung",
        "ambulanz",
        "buchhaltung",
        "dienst",
        "klinik",
        "leitung",
        "sstelle",
        "tstelle",
        "verwaltung",
    ),
    *("zentrale", "zentrum", "station", "sekretariat", "beratung", "sburo", "samt"),
)
_KINDS = re.compile(
    r"(?P<service>department|dept|service|unit|ward|clinic|office|room|place|location|team|queue|message"
    r"|(?:ring |hunt )?group|abteilung|station|raum|gruppe|funktion)s?"
    r"|person|people|staff|employee|individual|mitarbeiter(?:in)?"
)
_NOT_IN_NAMES = re.compile(r"\d(?!(?:nd|rd|th)$)|\w['’]s |^(?:The|St\.?) \w+ \w| (?:of|for|für) ")


def is_service_word(word: str) -> bool:
    word = word.lower()
    return word in _SURE or (len(word) > 7 and word.endswith(_ENDINGS))


def is_service(name: str) -> bool:
    words = (name if name.isascii() and name.replace(" ", "").isalpha() else fold(name)).lower().split()
    if any(map(is_service_word, words)):
        return True
    return not name.isalpha() and bool(_NOT_IN_NAMES.search(name) or (words and _LIKELY.issuperset(words)))


def may_begin_service(given: str) -> bool:
    """A PBX may have Medical as a first name and Records as a last. But some people are named Records."""
    return is_service(given) or given.lower() in _LIKELY


def marks_service(kind: str) -> bool | None:
    """What a cell of a column such as "Type" says. None where it says neither."""
    match = _KINDS.fullmatch(fold(kind[:40]))
    return bool(match["service"]) if match else None
