"""What the forwarder keeps of one SIP dialog: all that it hides from the process and must put back."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from namedial.telephony.sip.essentials import as_sip
from namedial.telephony.sip.message import Message, tag_of, uri_of
from namedial.telephony.sip.setup import OWN_HOST
from namedial.telephony.sip.transport import Flow

MOST_REQUESTS = 32  # of a peer in one dialog, whose responses may still be repeated


class Asked(NamedTuple):
    """A peer's request: where its responses go, and the headers that they must repeat."""

    flow: Flow
    headers: Message


@dataclass
class SipRoute:
    """A call, or with no `invite` the second leg of its bridge."""

    process: int
    flow: Flow
    invite: Message | None = None
    caller_id: str = ""  # of a second leg: the Call-ID of the first
    identity: str = ""  # and whom it asserts
    legs: list[str] = field(default_factory=list)
    byes: int = 0
    us: str = ""  # From and To of our requests, once the call is answered
    them: str = ""
    target: str = ""  # their Contact
    hops: list[str] = field(default_factory=list)
    _asked: dict[tuple[str, str], Asked] = field(default_factory=dict)

    @property
    def is_sips(self) -> bool:
        """RFC 3261 then wants our Contact to be a sips: URI too."""
        uris = (self.invite.uri, (self.hops or [self.target])[0].lstrip("<")) if self.invite else ()
        return self.flow.transport == "tls" and any(uri != as_sip(uri) for uri in uris)

    def is_of_dialog(self, request: Message) -> bool:
        tags = [tag_of(address) for address in (request.get("To"), request.get("From"), self.us, self.them)]
        return bool(self.us) and tags[:2] == tags[2:]

    def note_request(self, request: Message, branch: str, back: Flow) -> None:
        opens = request.method == "INVITE" and not request.in_dialog
        if opens:
            self.hops = _hops(request)
        if request.method in ("INVITE", "UPDATE"):
            self.target = uri_of(request.get("Contact")) or self.target
        if request.method != "ACK":
            names = ("Via", "From", "To", "Record-Route") if opens else ("Via", "From", "To")
            kept = [(name, value) for name in names for value in request.all(name)]
            self._asked[branch, request.method] = Asked(back, Message("", kept))
            if len(self._asked) > MOST_REQUESTS:
                del self._asked[next(iter(self._asked))]

    def note_response(self, response: Message) -> None:
        """To our INVITE of a second leg."""
        if self.invite or self.us or response.method != "INVITE" or response.status == 100:
            return
        self.hops = _hops(response)[::-1] if response.status < 300 else []
        self.target = uri_of(response.get("Contact"))
        if response.status // 100 == 2:
            self.us, self.them = response.get("From"), response.get("To")

    def restore_response(self, response: Message, branch: str) -> Flow | None:
        """Where it goes, if it answers anything."""
        if not (asked := self._asked.get((branch, response.method))):
            return None
        tag = None if asked.headers.in_dialog else tag_of(response.get("To"))
        others = [header for header in response.headers if header[0] not in ("Via", "From", "To")]
        response.headers = [*asked.headers.headers, *others]
        if tag is not None:
            response.replace("To", f"{asked.headers.get('To')};tag={tag}")
        return asked.flow

    def restore_request(self, request: Message) -> None:
        if not request.in_dialog:
            if self.identity and request.method == "INVITE":
                request.headers.append(("P-Asserted-Identity", self.identity.encode().decode("latin-1")))
            return
        request.headers[1:1] = [("Route", hop) for hop in self.hops]
        if request.uri == as_sip(self.target):
            request.first_line = f"{request.method} {self.target} SIP/2.0"
        if self.invite and self.us:
            request.replace("From", self.us)
            request.replace("To", self.them)

    def bye(self, call_id: str) -> Message:
        """To send in the process's place."""
        branch = hashlib.blake2s(self.us.encode("latin-1"), digest_size=10).hexdigest()
        headers = [
            ("Via", f"SIP/2.0/UDP {OWN_HOST};rport;branch=z9hG4bK{branch}"),
            *(("Route", hop) for hop in self.hops),
            ("Max-Forwards", "70"),
            ("From", self.us),
            ("To", self.them),
            ("Call-ID", call_id),
            ("CSeq", f"{1 << 30} BYE"),  # above any that the process has used
        ]
        return Message(f"BYE {self.target or uri_of(self.them)} SIP/2.0", headers)


def _hops(message: Message) -> list[str]:
    return [hop for value in message.all("Record-Route") for hop in re.findall(r"<[^<>]*>", value)]
