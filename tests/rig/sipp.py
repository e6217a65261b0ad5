"""SIPp as a peer: scenarios put together from steps, and what it received."""

import os
import re
import struct
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from namedial.telephony.caller.media import HEADER, encode
from namedial.telephony.sip.message import Message

from .network import PATIENCE, missing, program

PCMU = "0\na=rtpmap:0 PCMU/8000"


def offer(formats=PCMU, port="[media_port]", host="[media_ip]", version=1):
    session = f"v=0\no=- 1 {version} IN IP4 [local_ip]\ns=-\nc=IN IP4 {host}\nt=0 0"
    return f"{session}\nm=audio {port} RTP/AVP {formats}"


def with_keys(payload_type=101):
    return f"0 {payload_type}\na=rtpmap:0 PCMU/8000\na=rtpmap:{payload_type} telephone-event/8000"


def _send(lines, body, kind, attributes=""):
    content = [f"Content-Type: {kind}"] if body else []
    text = "\n".join([*lines, *content, "Content-Length: [len]", "", body])
    return f"<send {attributes}><![CDATA[\n{text}\n]]></send>"


def request(method, *headers, body="", kind="application/sdp", first=False, cseq="[cseq]", branch="[branch]"):
    """A request of the caller. `first` is one that is outside the dialog."""
    uri = "sip:[service]@[remote_ip]:[remote_port]"
    outside = first or branch != "[branch]"
    lines = [
        f"{method} {uri if outside else '[next_url]'} SIP/2.0",
        f"Via: SIP/2.0/[transport] [local_ip]:[local_port];branch={branch}",
        *([] if outside else ["[routes]"]),
        "From: <sip:[caller]@[local_ip]>;tag=[pid]-[call_number]",
        f"To: <{uri}>{'' if first else '[peer_tag_param]'}",
        "Call-ID: [call_id]",
        f"CSeq: {cseq} {method}",
        "Contact: <sip:[caller]@[local_ip]:[local_port];transport=[transport]>",
        "Max-Forwards: 70",
        *headers,
    ]
    return _send(lines, body, kind, "" if method == "ACK" else 'retrans="500"')


def reply(status, *headers, body="", tag=""):
    copied = ["[last_Via:]", "[last_Record-Route:]", "[last_From:]", f"[last_To:]{tag}", "[last_Call-ID:]"]
    contact = "Contact: <sip:peer@[local_ip]:[local_port];transport=[transport]>"
    return _send([f"SIP/2.0 {status}", *copied, "[last_CSeq:]", contact, *headers], body, "application/sdp")


def expect(what, attributes=""):
    return f'<recv {"response" if isinstance(what, int) else "request"}="{what}" {attributes}/>'


def pause(seconds):
    return f'<pause milliseconds="{round(seconds * 1000)}"/>'


TRYING = expect(100, 'optional="true"')
HANG_UP = request("BYE") + expect(200)
HUNG_UP = expect("BYE") + reply("200 OK")
CUE = expect("MESSAGE")  # waits for the test to call `cue`, however slow the machine is
INVITE_BRANCH = "z9hG4bK-[pid]-[call_number]"


def invite(*headers, body=offer(), kind="application/sdp"):  # noqa: B008
    """Up to the answer, with no ACK."""
    return request("INVITE", *headers, body=body, kind=kind, first=True) + TRYING + expect(200, 'rrs="true"')


def dial(*headers, answer="", **content):
    return invite(*headers, **content) + request("ACK", body=answer)


def refused(status, *headers, body=offer()):  # noqa: B008
    invite = request("INVITE", *headers, body=body, first=True, branch=INVITE_BRANCH)
    return invite + TRYING + expect(status) + request("ACK", branch=INVITE_BRANCH)


def reinvite(body):
    return request("INVITE", body=body) + TRYING + expect(200) + request("ACK")


def info(body, kind="application/dtmf-relay"):
    return request("INFO", body=body, kind=kind) + expect(200)


def keys(digits):
    return "".join(info(f"Signal={digit}\nDuration=100") for digit in digits)


def notify(status):
    state = "active;expires=60" if status.startswith("1") else "terminated;reason=noresource"
    headers = ("Event: refer", f"Subscription-State: {state}")
    return request("NOTIFY", *headers, body=f"SIP/2.0 {status}", kind="message/sipfrag") + expect(200)


ACCEPT_REFER = expect("REFER") + reply("202 Accepted")
TRANSFERRED = ACCEPT_REFER + notify("100 Trying") + notify("200 OK") + HUNG_UP


class Rtp:
    """Packets with the times at which SIPp is to send them."""

    def __init__(self):
        self.packets = []
        self.now = 0.0

    def add(self, payload_type, payload, timestamp=None, marker=False):
        timestamp = round(self.now * 8000) if timestamp is None else timestamp
        header = HEADER.pack(0x80, payload_type | marker << 7, len(self.packets), timestamp, 1)
        self.packets.append([self.now, header + payload])

    def audio(self, samples):
        data = encode(np.pad(samples, (0, -len(samples) % 160)))
        for start in range(0, len(data), 160):
            self.add(0, data[start : start + 160])
            self.now += 0.02
        return self

    def silence(self, seconds):
        return self.audio(np.zeros(round(seconds * 8000), np.float32))

    def key(self, key, payload_type=101, timestamps=None, only_ends=False):
        """A press of 100 ms by RFC 4733: four packets, then the last one three times."""
        timestamps = timestamps or [round(self.now * 8000)] * 7
        for index, timestamp in enumerate(timestamps):
            event = struct.pack(
                "!BBH", "0123456789*#".index(key), 10 | (index >= 4) << 7, 160 * min(index + 1, 5)
            )
            if index >= 4 or not only_ends:
                self.add(payload_type, event, timestamp, marker=index == 0)
            self.now += 0.02 * (index < 4 or index == 6)
        return self

    def pcap(self):
        records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, 1)]
        for seconds, packet in sorted(self.packets, key=lambda each: each[0]):
            udp = struct.pack("!HHHH", 0, 0, 8 + len(packet), 0) + packet
            # SIPp mends the UDP checksum for the new addresses, so it must be there.
            words = np.frombuffer(udp + b"\0" * (len(udp) % 2), ">u2").sum(dtype=np.int64) + 17 + len(udp)
            udp = udp[:6] + struct.pack("!H", 0xFFFF - int(words) % 0xFFFF) + udp[8:]
            frame = (
                bytes(12)
                + b"\x08\x00"
                + struct.pack("!BBHIBBH8x", 0x45, 0, 20 + len(udp), 0, 64, 17, 0)
                + udp
            )
            records.append(
                struct.pack("<IIII", *divmod(round((1 + seconds) * 1e6), 10**6), len(frame), len(frame))
            )
            records.append(frame)
        return b"".join(records)


class Sipp:
    """Starts at once. With no `server` port it waits for a call on its own `port`."""

    def __init__(
        self, network, folder, server, service, *steps, port=None, host="127.0.0.1", caller="100", options=()
    ):
        self._network, self._host, self._cues = network, host, 0
        self.port = port or network.port()
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        self.call_id = f"{self._folder.name}.{self.port}"
        scenario = "\n".join(self._step(network, index, step) for index, step in enumerate(steps))
        (self._folder / "steps.xml").write_text(
            f'<?xml version="1.0"?>\n<scenario>\n{scenario}\n</scenario>\n'
        )
        command = [
            program("sipp"), *([f"127.0.0.1:{server}"] if server else []), "-sf", "steps.xml", "-s", service,
            "-key", "caller", caller, "-cid_str", self.call_id, "-i", host, "-mi", host, "-ci", "127.0.0.1",
            "-bind_local", "-p", self.port, "-mp", network.port(), "-m", 1, "-r", 100, "-nostdin",
            "-default_behaviors", "abortunexp", "-timeout", round(2 * PATIENCE), "-timeout_error",
            "-trace_msg", "-message_file", "messages",
            "-trace_err", "-error_file", "errors", "-timer_resol", 20, *options,
        ]  # fmt: skip
        self.process = network.start(
            command, cwd=self._folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    def _step(self, network, index, step):
        if not isinstance(step, Rtp):
            return step
        if not network.isolated and os.geteuid():
            missing("a namespace or root, for SIPp to send recorded packets")
        (self._folder / f"{index}.pcap").write_bytes(step.pcap())
        return f'<nop><action><exec play_pcap_audio="{index}.pcap"/></action></nop>'

    def _read(self, name):
        path = self._folder / name
        return path.read_bytes() if path.exists() else b""

    def received(self, start=""):
        """The messages so far whose first line starts so."""
        log = self._read("messages")
        spans = re.finditer(rb"message received \[(\d+)\] bytes :\n\n", log)
        messages = [Message.parse(log[span.end() :][: int(span[1])]) for span in spans]
        return [message for message in messages if message.first_line.startswith(start)]

    def cue(self):
        """Let the scenario pass the CUE that it is waiting at."""
        self._cues += 1  # or SIPp would take it for a repetition
        headers = [("To", "<sip:cue>"), ("Call-ID", self.call_id), ("CSeq", f"{self._cues} MESSAGE")]
        with self._network.socket() as sender:
            sender.sendto(bytes(Message("MESSAGE sip:cue SIP/2.0", headers)), (self._host, self.port))
        return self

    def finish(self):
        """Wait for the scenario to end as it was written."""
        status = self.process.wait()
        assert status == 0, (self._read("errors") + self._read("messages")).decode("latin-1")
        return self
