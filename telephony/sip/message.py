"""As much of a SIP message as routing needs: its first line and its headers, as text."""

import re
import zlib
from dataclasses import dataclass
from typing import Self
from urllib.parse import unquote

METHODS = ("INVITE", "ACK", "BYE", "CANCEL", "OPTIONS", "INFO", "NOTIFY", "UPDATE", "PRACK")  # that we take

_TOKEN = r"[A-Za-z0-9.!%*_+`'~-]+"
_REQUEST = re.compile(rf"({_TOKEN}) ([!-~]+) SIP/2\.0")
_RESPONSE = re.compile(r"SIP/2\.0 ([1-6][0-9][0-9])( .*)?")
_HEADER = re.compile(rf"({_TOKEN})[ \t]*:(.*)")
_CSEQ = re.compile(rf"([0-9]{{1,10}})\s+({_TOKEN})")
_VIA = re.compile(r"SIP\s*/\s*2\.0\s*/\s*(\w+)\s+([\w.-]+|\[[0-9A-Fa-f:.]+\])(?:\s*:\s*([0-9]{1,5}))?", re.I)
_QUOTED = re.compile(r'^\s*"(?:[^"\\]|\\.)*"')
_ADDRESS = re.compile(r'(?:"(?:[^"\\]|\\.)*+"?|<[^>]*+>?|[^,"<])++')
_COMPACT = {
    "c": "Content-Type", "f": "From", "i": "Call-ID", "k": "Supported", "l": "Content-Length", "m": "Contact",
    "o": "Event", "r": "Refer-To", "t": "To", "v": "Via", "x": "Session-Expires",
}  # fmt: skip


class Malformed(ValueError):
    """Not a SIP message that can be routed."""

    def __init__(self, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.status = status


@dataclass
class Message:
    """Text is Latin-1, so every byte comes out as it went in."""

    first_line: str
    headers: list[tuple[str, str]]
    body: bytes = b""

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Split a message. `check` says whether it is sound."""
        head, separator, body = data.lstrip(b"\r\n").partition(b"\r\n\r\n")
        first_line, *lines = re.sub(r"\r\n[ \t]+", " ", head.decode("latin-1")).split("\r\n")
        # A lone CR or LF would end a line for the next parser, and let a header past us.
        if not separator or any("\r" in x or "\n" in x for x in (first_line, *lines)):
            raise Malformed("no message")
        headers = []
        for line in lines:
            if not (header := _HEADER.fullmatch(line)):
                raise Malformed("a line that is no header")
            headers.append((_COMPACT.get(header[1].lower(), header[1]), header[2].strip(" \t")))
        return cls(first_line, headers, body)

    def check(self) -> None:
        """Refuse what two parsers could read differently, and cut the body to its stated length."""
        if not (self.status or _REQUEST.fullmatch(self.first_line)):
            raise Malformed("Bad Request Line")
        for name in ("Call-ID", "CSeq", "From", "To"):
            if len(self.all(name)) != 1:
                raise Malformed(f"Missing Or Repeated {name}")
        if not re.fullmatch(r"[!-~]{1,256}", self.call_id):
            raise Malformed("Bad Call-ID")
        sequence = _CSEQ.fullmatch(self.get("CSeq"))
        if not sequence or int(sequence[1]) >= 1 << 31:
            raise Malformed("Bad CSeq")
        if not self.status and not self.first_line.startswith(f"{sequence[2]} "):
            raise Malformed("CSeq Names Another Method")
        if not _VIA.match(self.get("Via")):
            raise Malformed("Bad Via")
        length = self.stated_length(default=len(self.body))
        if length > len(self.body):
            raise Malformed("Body Is Cut Off")
        self.body = self.body[:length]

    def stated_length(self, default: int = 0) -> int:
        lengths = self.all("Content-Length") or [str(default)]
        if len(lengths) > 1 or not re.fullmatch(r"[0-9]{1,9}", lengths[0]):
            raise Malformed("Bad Content-Length")
        return int(lengths[0])

    def __bytes__(self) -> bytes:
        lines = [f"{name}: {value}" for name, value in self.headers if name.lower() != "content-length"]
        head = "\r\n".join([self.first_line, *lines, f"Content-Length: {len(self.body)}", "", ""])
        return head.encode("latin-1") + self.body

    @property
    def status(self) -> int:
        """0 for a request."""
        match = _RESPONSE.fullmatch(self.first_line)
        return int(match[1]) if match else 0

    @property
    def method(self) -> str:
        """Of a response: that of its request."""
        return "".join(self.get("CSeq").split()[-1:])

    @property
    def uri(self) -> str:
        return self.first_line.split(" ")[1]

    @property
    def call_id(self) -> str:
        return self.get("Call-ID")

    @property
    def in_dialog(self) -> bool:
        return tag_of(self.get("To")) is not None

    @property
    def branch(self) -> str:
        """In the top Via."""
        found = re.search(r";\s*branch\s*=\s*([^;,\s]*)", self.get("Via"), re.I)
        return found[1] if found else ""

    @property
    def sent_by(self) -> tuple[str, int]:
        """The host and port in the top Via."""
        match = _VIA.match(self.get("Via"))
        if not match:
            return "", 5060
        usual = 5061 if match[1].upper() == "TLS" else 5060
        return match[2], int(match[3]) if match[3] and 0 < int(match[3]) < 1 << 16 else usual

    def all(self, name: str) -> list[str]:
        name = name.lower()
        return [value for key, value in self.headers if key.lower() == name]

    def get(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def push(self, name: str, value: str) -> None:
        self.headers.insert(self._place(name) or 0, (name, value))

    def replace(self, name: str, value: str) -> None:
        """Change the first header of that name, if there is one."""
        if (place := self._place(name)) is not None:
            self.headers[place] = (name, value)

    def pop(self, name: str) -> str:
        place = self._place(name)
        return "" if place is None else self.headers.pop(place)[1]

    def _place(self, name: str) -> int | None:
        name = name.lower()
        return next((index for index, (key, _) in enumerate(self.headers) if key.lower() == name), None)

    def reply(self, status: int, reason: str, *headers: tuple[str, str]) -> "Message":
        """A response that needs no state: a repeated request gets the same one."""
        copied = [
            (name, value) for name in ("Via", "From", "To", "Call-ID", "CSeq") for value in self.all(name)
        ]
        response = Message(f"SIP/2.0 {status} {reason}", [*copied, *headers])
        if not self.in_dialog:
            response.replace("To", f"{self.get('To')};tag={zlib.crc32(self.call_id.encode('latin-1')):x}")
        return response


def uri_of(address: str) -> str:
    """The URI in the value of a From, Contact or Refer-To header."""
    before, bracket, after = _QUOTED.sub("", address).partition("<")
    return (after.partition(">")[0] if bracket else before.partition(";")[0]).strip()


def addresses_in(value: str) -> list[str]:
    """Those of a header that lists several. A comma in a name or a URI parts nothing."""
    return [address.strip() for address in _ADDRESS.findall(value) if address.strip()]


def parameter_of(address: str, name: str) -> str | None:
    """One of the header's, not of its URI."""
    found = re.search(rf";\s*{name}\s*=\s*([^;\s]*)", _QUOTED.sub("", address).rpartition(">")[2], re.I)
    return found[1] if found else None


def tag_of(address: str) -> str | None:
    return parameter_of(address, "tag")


def name_of(address: str) -> str:
    """The display name, as text."""
    quoted = _QUOTED.match(address)
    name = re.sub(r"\\(.)", r"\1", quoted[0].strip()[1:-1]) if quoted else address.rpartition("<")[0].strip()
    return name.encode("latin-1").decode(errors="ignore")


def host_of(uri: str) -> str:
    found = re.match(r"sips?:(?:[^@]*@)?([A-Za-z0-9.-]{1,253})(?:[:;?]|$)", uri, re.I)
    return found[1] if found else ""


def user_of(uri: str) -> str:
    """The user part or telephone number, as printable text."""
    scheme, _, rest = uri.partition(":")
    user = rest if scheme.lower() == "tel" else rest.rpartition("@")[0]
    return "".join(filter(str.isprintable, unquote(re.split("[;:]", user)[0])))[:128]
