"""An operator's words for what a call's record holds."""

import re

from namedial.db.calls.record import TransferRecord, TurnRecord

ROUTES = {
    "operator": "Operator",
    "after_hours": "After hours",
    "emergency": "Emergency",
    "language": "Another language",
    "key": "A key’s number",
}
MEANINGS = {
    "urgent": "urgent",
    "need": "a need",
    "person": "asks for someone",
    "patient": "asks for a patient or a room",
    "on_call": "asks for who is on call",
    "operator": "asks for the operator",
    "voicemail": "asks for voicemail",
    "pager": "asks for a pager",
    "mobile": "asks for a mobile",
    "number": "asks for a number",
    "language": "asks for another language",
}
UNTRANSCRIBED = {
    "off": "no words: the transcriber is off",
    "missing": "no words: the transcriber is missing",
    "late": "no words: the server was too busy",
}
SAYINGS = {
    "": "Not in this turn",
    "spoken": "Spoken",
    "spelled": "Spelled",
    "both": "Spoken and spelled",
    "sentence": "Inside a sentence",
}
_RESULTS = {
    "answered": "Answered",
    "unknown": "Left to the PBX; result unknown",
    "busy": "Busy",
    "no_answer": "No answer",
    "no_such_number": "No such number",
    "declined": "Declined",
    "forbidden": "Not allowed",
    "failed": "Failed",
    "caller_gone": "Failed, and the PBX did not give the caller back",
    "cancelled": "The caller asked for the operator or for help while it rang",
    "abandoned": "The caller hung up while it rang",
}
_FAULTS = {
    "lost": "The call’s audio or connection was lost",
    "no_ack": "The PBX never confirmed the call",
    "engine": "A fault in the server",
}
_CAUSES = {
    "asked": "Asked for the operator",
    "urgent": "Urgent",
    "not_listed": "Wanted someone who is not listed",
    "no_name": "Gave no name",
    "no_department": "Had a need that no listing serves",
    "patient": "Wanted a patient or a room",
    "on_call": "Wanted whoever is on call",
    "nobody_on_duty": "Nobody is on duty",
    "language": "Needed another language",
    "not_understood": "Was not understood",
    "silence": "Said nothing",
    "no_number": "The listing has no number",
    "transfer_failed": "The transfer failed",
    "endless_speech": "Did not stop speaking",
    "fault": "A fault in the server",
    "unknown": "Not recorded",
}
_DECISIONS = {
    "ask_name": "Ask for a name",
    "ask_spelling": "Ask for the spelling",
    "ask_keys": "Offer the keypad",
    "ask_given": "Ask for the given name",
    "ask_given_spelling": "Have the given name spelled",
    "ask_department": "Ask for the department",
    "ask_city": "Ask for the location",
    "ask_choice": "Offer a choice of departments",
    "ask_urgent": "Ask whether it is an emergency",
    "confirm": "Ask whether it is right",
    "connecting": "Put through",
    "offer_connection": "Offer to put through",
    "offer_number": "Offer the number",
    "offer_other_number": "Offer another of the listing’s numbers",
    "offer_operator": "Offer the operator",
    "dial_listing": "Put through",
    "dial_operator": "Put through to the operator",
    "dial_emergency": "Put through to the emergency route",
    "hang_up": "End the call",
}
# Why each was decided, where the record gives only figures.
_WEIGHED = {
    "ask_name": "no listing fitted well enough",
    "ask_spelling": "the sound alone did not settle the name",
    "ask_keys": "neither the sound nor the spelling settled the name",
    **dict.fromkeys(
        ("ask_given", "ask_given_spelling", "ask_department", "ask_city"),
        "several listings fitted, and this tells them apart best",
    ),
    **dict.fromkeys(("offer_operator", "dial_operator"), "no listing was likely to serve the caller"),
    "ask_choice": "several departments fitted",
    "confirm": "one listing fitted best, but not surely enough to go on unasked",
    **dict.fromkeys(("connecting", "dial_listing", "offer_connection"), "one listing clearly fitted best"),
}
_FIGURE = re.compile(r"\d\.\d")


def cause(name: str) -> str:
    return _CAUSES.get(name) or _spelled_out(name)


def result(transfer: TransferRecord) -> str:
    return _RESULTS.get(transfer.result) or _spelled_out(transfer.result)


def fault(name: str) -> str:
    return _FAULTS.get(name) or _spelled_out(name)


def decision(turn: TurnRecord) -> str:
    return _DECISIONS.get(turn.decision) or _spelled_out(turn.decision)


def reason(turn: TurnRecord) -> str:
    """With no probability in it."""
    return _WEIGHED.get(turn.decision, "") if _FIGURE.search(turn.reason) else turn.reason


def _spelled_out(name: str) -> str:
    return name.replace("_", " ").capitalize()
