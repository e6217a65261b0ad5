"""TCP and TLS against scripted peers that close, come back and fall silent."""

import socket
import time
from contextlib import ExitStack, suppress

import pytest

from namedial.telephony.sip.connection import PING, Connection
from namedial.telephony.sip.contact import FORGOTTEN_SECONDS, OWN_AGENT, ContactLog
from namedial.telephony.sip.keep_alive import KeepAlive
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.tls_session import Certificates, TlsFailure
from namedial.telephony.sip.transport import MAX_SILENT, Flow
from namedial.telephony.tls_files import TlsFiles

from ...rig.certificates import Authority
from ...rig.network import eventually
from ...rig.servers import ToyServer

PBX = Flow("tls", "192.0.2.10", 5061, names=("pbx.example.org",))
SDP = b"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n"


class Stream:
    """A peer's end of one connection."""

    def __init__(self, stream):
        self.stream, self._file = stream, stream.makefile("rb")

    def send(self, message):
        self.stream.sendall(bytes(message))

    def expect(self, start):
        """The next message that begins so."""
        while True:
            head = b""
            while not head.lstrip().endswith(b"\r\n\r\n"):
                line = self._file.readline()
                assert line, f"closed before {start}"
                head += line
            message = Message.parse(head)
            message.body = self._file.read(message.stated_length())
            if message.first_line.startswith(start):
                return message

    def close(self):
        self._file.close()
        self.stream.close()


class TlsPbx:
    """It gives its address in Via and Contact, and has a certificate for its name alone."""

    def __init__(self, server, authority):
        self.server, self.authority = server, authority
        self.certificate = authority.issue("pbx", "URI:sip:pbx.example.org")
        self.listening = server.network.socket(socket.SOCK_STREAM)
        self.port = self.listening.getsockname()[1]
        self._to = "<sip:411@127.0.0.1>"

    def connect(self):
        tcp = self.server.network.socket(socket.SOCK_STREAM)
        tcp.connect(("127.0.0.1", self.server.tls_port))
        return Stream(self.authority.client(self.certificate).wrap_socket(tcp, server_hostname="localhost"))

    def accept(self, certificate=None):
        context = self.authority.server(certificate or self.certificate)
        return Stream(context.wrap_socket(self.listening.accept()[0], server_side=True))

    def request(self, method, sequence, *more, body=b"", in_call=True):
        headers = [
            ("Via", f"SIP/2.0/TLS 127.0.0.1:{self.port};branch=z9hG4bK{method}{sequence};alias"),
            ("From", "<sip:2001@127.0.0.1>;tag=1"),
            ("To", self._to if in_call else "<sip:127.0.0.1>"),
            ("Call-ID", f"{self.port}-{in_call}"),
            ("CSeq", f"{sequence} {method}"),
            ("Contact", f"<sip:pbx@127.0.0.1:{self.port};transport=tls>"),
        ]
        return Message(f"{method} sip:411@127.0.0.1 SIP/2.0", [*headers, *more], body)

    def call_and_lose_the_connection(self):
        stream = self.connect()
        stream.send(self.request("INVITE", 1, ("Content-Type", "application/sdp"), body=SDP))
        self._to = stream.expect("SIP/2.0 200").get("To")
        stream.send(self.request("ACK", 1))
        self.server.wait_for("Started", call_id=f"{self.port}-True")
        stream.close()


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def secure(network, tmp_path_factory, authority):
    tls = {"cert_file": authority.issue("namedial"), "ca_file": authority.file, "port": network.port()}
    tls["require_client_certificate"] = True
    folder = tmp_path_factory.mktemp("secure")
    with ToyServer(network, folder, tls=tls, limits={"call_seconds": 2}) as server:
        server.tls_port = tls["port"]
        yield server
    assert "Traceback" not in server.log


@pytest.fixture
def pbx(secure, authority):
    made = TlsPbx(secure, authority)
    with made.listening:
        yield made


def test_our_bye_takes_the_connection_that_the_pbx_has_made_since_with_alias(pbx):
    pbx.call_and_lose_the_connection()
    again = pbx.connect()
    again.send(pbx.request("OPTIONS", 1, in_call=False))
    again.send(again.expect("BYE").reply(200, "OK"))
    again.close()


def test_we_do_not_connect_anew_to_a_peer_with_another_name(pbx, authority):
    impostor = authority.issue("other", "DNS:other.example.org")
    pbx.listening.listen()
    pbx.call_and_lose_the_connection()
    with pytest.raises(OSError, match="ALERT"):
        pbx.accept(impostor)
    eventually(lambda: "is for other.example.org, and not for pbx.example.org" in pbx.server.log)


def test_we_connect_anew_to_a_pbx_whose_certificate_is_for_its_name(pbx):
    pbx.listening.listen()
    pbx.call_and_lose_the_connection()
    stream = pbx.accept()
    stream.send(stream.expect("BYE").reply(200, "OK"))
    stream.close()


def test_a_bye_that_cannot_be_sent_is_in_the_log(pbx):
    pbx.call_and_lose_the_connection()
    eventually(lambda: "to send BYE: Connection refused" in pbx.server.log, "the warning")


def test_a_burst_of_idle_connections_is_bounded_and_pushes_out_no_pbx(pbx):
    def is_open(stream):
        stream.setblocking(False)
        try:
            return stream.recv(1) != b""
        except OSError as error:
            return not isinstance(error, ConnectionError)

    with ExitStack() as stack:
        stack.callback((own := pbx.connect()).close)
        own.send(pbx.request("OPTIONS", 1, in_call=False))
        own.expect("SIP/2.0 200")
        idle = [pbx.connect() for _ in range(MAX_SILENT + 20)]
        for each in idle:
            stack.callback(each.close)
        eventually(lambda: sum(is_open(each.stream) for each in idle) <= MAX_SILENT, "the limit")
        own.send(pbx.request("OPTIONS", 2, in_call=False))
        own.expect("SIP/2.0 200")


def test_failing_handshakes_show_until_the_pbx_gets_through(pbx, authority):
    def contact():
        return pbx.server.status()["contact"]

    good, pbx.certificate = pbx.certificate, authority.issue("old", expired=True)
    for _ in range(3):
        with suppress(OSError, AssertionError):
            pbx.connect().expect("anything")
    eventually(lambda: contact()["is_locked_out"], "the alarm")
    assert contact()["failed"][1:3] == ["127.0.0.1", "its certificate has expired"]
    pbx.certificate, before = good, time.time()
    (stream := pbx.connect()).send(pbx.request("OPTIONS", 1, in_call=False))
    eventually(lambda: not contact()["is_locked_out"] and contact()["heard"] >= before, "the recovery")
    assert contact()["pbx_certificate_ends"] and contact()["own_certificate_ends"] and not contact()["failed"]
    stream.close()


def test_a_registrar_that_closes_or_restarts_gets_a_new_registration(network, start_server):
    """It grants an hour, so only the closing can be the cause."""

    def grant(listening):
        stream = Stream(listening.accept()[0])
        request = stream.expect("REGISTER")
        stream.send(request.reply(200, "OK", ("Contact", request.get("Contact")), ("Expires", "3600")))
        eventually(lambda: server.status()["registration"] == "registered")
        return stream

    with network.socket(socket.SOCK_STREAM) as listening:
        account = {"server": f"127.0.0.1:{listening.getsockname()[1]}", "user": "411", "transport": "tcp"}
        with start_server(lines=1, account=account | {"expires": 3600}) as server:
            eventually(lambda: server.status()["registration"] == "failed: 503 Connection refused")
            listening.listen()
            grant(listening).close()
            second = grant(listening)
            listening.close()
            second.close()
            eventually(lambda: server.status()["registration"].startswith("failed"), "the truth")


class Registrar:
    """A connection with no socket, and a clock that the test moves."""

    def __init__(self, answers):
        self.answers, self.registrations, self.now = answers, [], 0.0
        self.keep_alive = KeepAlive(self.register, lambda _: "192.0.2.21:5061")
        self.register()

    def register(self):
        self.registrations.append(self.now)
        self.connection = Connection(9999, print, lambda *_: None)
        self.connection.has_received, self.connection.last_heard = True, self.now
        self.keep_alive.opened(self.connection)

    def run(self, seconds, closes=False):
        sent = []
        for _ in range(seconds):
            self.now += 1
            if closes:
                self.connection.close()
            self.keep_alive.tick(PBX, self.now)
            while self.connection.sent:
                sent.append(data := self.connection.sent.popleft())
                if data.startswith(self.answers):
                    self.connection.last_heard = self.now + 0.1
        return sent


@pytest.mark.parametrize("answers", [PING, b"OPTIONS"])
def test_a_registrar_that_answers_pings_or_only_options_is_left_alone(answers):
    registrar = Registrar(answers)
    sent = registrar.run(600)
    assert registrar.registrations == [0] and sent.count(PING) > 20
    for data in set(sent) - {PING}:
        assert answers != PING
        Message.parse(data).check()


def test_a_registrar_that_stops_answering_gets_a_new_connection():
    registrar = Registrar(b"nothing")
    first = registrar.connection
    registrar.run(40)
    assert registrar.registrations == [0, 30] and first.is_closed


def test_a_registrar_that_closes_every_connection_is_not_flooded():
    registrar = Registrar(PING)
    registrar.run(600, closes=True)
    assert registrar.registrations[1] == 1 and 10 < len(registrar.registrations) < 20


def test_a_certificate_with_no_client_usage_needs_a_name_and_says_so(authority):
    files = TlsFiles(authority.file, authority.issue("both", usage="serverAuth"))
    certificates = Certificates(files, True, ())
    client, server = certificates.connecting("localhost"), certificates.accepting()
    with pytest.raises(TlsFailure, match=r"lacks client usage.*client_names"):
        for _ in range(3):
            client.receive(server.outgoing())
            server.receive(client.outgoing())


def test_a_stray_handshake_and_our_own_test_call_say_nothing_of_the_pbx():
    log = ContactLog()
    log.hear(f"OPTIONS sip:a SIP/2.0\r\nUser-Agent: {OWN_AGENT}\r\n\r\n".encode(), PBX, None, 1)
    assert log.contact(None, 1).heard is None
    for now in range(2, 9):
        log.hear(b"OPTIONS sip:a SIP/2.0\r\n\r\n", PBX, None, now)
        log.fail("192.0.2.99", "wrong version number", now)
    assert log.contact(None, 9).failed.times == 7 and not log.contact(None, 9).is_locked_out
    assert log.contact(None, 9 + FORGOTTEN_SECONDS).failed is None
