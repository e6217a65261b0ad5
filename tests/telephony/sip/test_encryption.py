"""TLS and SRTP, against baresip and Kamailio."""

import contextlib
import re
import shutil
import socket
import ssl
from pathlib import Path

import pytest
from pydantic import ValidationError

from namedial.telephony.errors import TelephonyError
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.tls_session import Certificates, TlsFailure
from namedial.telephony.sip.transport import MAX_SILENT
from namedial.telephony.tls_files import TlsFiles

from ...rig.baresip import Baresip
from ...rig.certificates import Authority
from ...rig.kamailio import kamailio
from ...rig.network import eventually
from ...rig.servers import NAMEDIAL, ToyServer, raw_request
from ...rig.sipp import HANG_UP, HUNG_UP, PCMU, TRANSFERRED, Sipp, dial, expect, offer, refused, reply
from ...rig.sound import TOY_PITCH, seconds_of, tone

REGISTRAR = Path(__file__).with_name("registrar.cfg")
KEY = "d0RmdmcmVCspeEc3QGZiNWpVLFJhQX1cfHAwJSoj"
WITH_KEY = offer(f"{PCMU}\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{KEY}|2^31").replace("AVP", "SAVP")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def files(authority):
    return {"cert_file": authority.issue("namedial"), "ca_file": authority.file}


def serve_tls(network, folder, tls, **settings):
    port = network.port()
    server = ToyServer(network, folder, tls={"port": port, **tls}, **settings)
    server.tls_port = port
    return server


@pytest.fixture(scope="module")
def offering(network, tmp_path_factory, files):
    with serve_tls(network, tmp_path_factory.mktemp("offering"), files, lines=2) as server:
        yield server
    assert "Traceback" not in server.log and "inline:" not in server.log and KEY not in server.log


@pytest.fixture(scope="module")
def strict(network, tmp_path_factory, files):
    tls = {**files, "required": True, "require_client_certificate": True, "client_names": ["Localhost"]}
    with serve_tls(network, tmp_path_factory.mktemp("strict"), tls, lines=2, srtp="required") as server:
        yield server
    assert "Traceback" not in server.log and "inline:" not in server.log and KEY not in server.log


def options_over_tls(server, context):
    """The status, or None if the connection is refused."""
    with server.network.socket(socket.SOCK_STREAM) as tcp, contextlib.suppress(ssl.SSLError, ConnectionError):
        tcp.connect(("127.0.0.1", server.tls_port))
        with context.wrap_socket(tcp, server_hostname="localhost") as stream:
            stream.sendall(raw_request("OPTIONS", stream))
            return int(stream.recv(4096)[8:11] or 0) or None


@contextlib.contextmanager
def pbx(network, folder, authority, certificate, ports, **more):
    definitions = {"PASSWORD": "secret", "CERTIFICATE": certificate, "AUTHORITY": authority.file, **more}
    quoted = {name: f'"{value}"' for name, value in definitions.items()}
    with kamailio(network, folder, REGISTRAR, ports[0], TLS_ADDRESS=f"tls:127.0.0.1:{ports[1]}", **quoted):
        yield


def account(port):
    return {"server": f"localhost:{port}", "user": "to-4711", "password": "secret", "transport": "tls"}


@pytest.mark.parametrize("encryption", ["srtp", "srtp-mand"])
def test_a_softphone_talks_and_presses_keys_over_tls_and_srtp(offering, authority, encryption):
    uri = f"sip:{encryption}@127.0.0.1:{offering.tls_port};transport=tls"
    phone = Baresip(
        offering.network, offering.folder, uri, tone(900, 20), f";mediaenc={encryption}",
        settings=[f"sip_cafile {authority.file}"],
    )  # fmt: skip
    phone.call_id = offering.wait_for("Started", dialled=encryption)["call_id"]
    phone.wait_for("SRTP is Enabled")
    eventually(lambda: seconds_of(900, offering.heard(phone)) > 0.8, "the caller's tone")
    phone.type("#")
    assert offering.keys(phone) == "#"
    phone.wait_for("BYE sip:")
    assert seconds_of(TOY_PITCH, *phone.quit()) > 0.2 and "SIP/2.0/TLS" in phone.log


def test_srtp_is_off_without_tls_offered_with_it_or_required(offering, start_server):
    offering.sipp("411", dial(), HANG_UP).finish()
    answer = offering.sipp("411", dial(body=WITH_KEY), HANG_UP).finish().received("SIP/2.0 200")[0].body
    assert b"RTP/SAVP" in answer and re.search(rb"a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:\S{40}", answer)
    with start_server(lines=1) as off:
        off.sipp("411", refused(488, body=WITH_KEY)).finish()
    port = off.network.port()
    trunk = {"server": f"127.0.0.1:{port}", "user": "411", "extension": False}
    with start_server(lines=1, srtp="required", transfer="bridge", account=trunk) as required:
        required.sipp("411", refused(488)).finish()
        busy = expect("INVITE") + reply("486 Busy Here", tag=";tag=1") + expect("ACK")
        target = Sipp(required.network, required.folder, None, "x", busy, port=port)
        required.sipp("to-4711", dial(body=WITH_KEY), HUNG_UP).finish()
    second = target.finish().received("INVITE")[0].body
    assert b"RTP/SAVP" in second and b"a=crypto" in second and b"a=fingerprint" not in second
    assert KEY.encode() not in second


def test_of_a_gateways_keys_the_plain_and_safe_one_is_taken(offering):
    def keys(*endings):
        lines = (f"a=crypto:{n} AES_CM_128_HMAC_SHA1_80 inline:{KEY}{x}" for n, x in enumerate(endings, 1))
        return offer("\n".join([PCMU, *lines])).replace("AVP", "SAVP")

    peer = offering.sipp("411", dial(body=keys(" UNENCRYPTED_SRTP", "|2^31|1:1", "|2^31")), HANG_UP).finish()
    assert re.findall(rb"a=crypto:(\d)", peer.received("SIP/2.0 200")[0].body) == [b"3"]
    offering.sipp("411", refused(488, body=keys(" UNENCRYPTED_SRTP"))).finish()


def test_only_a_valid_certificate_of_the_right_host_may_connect(strict, authority, tmp_path):
    certificates = {
        "none": None,
        "right": authority.issue("right"),
        "a public authority's, with no client usage": authority.issue("public", usage="serverAuth"),
        "by a sip: URI": authority.issue("uri", "URI:sip:localhost"),
        "a user's sip: URI": authority.issue("user", "URI:sip:anna@localhost"),
        "expired": authority.issue("old", expired=True),
        "another host": authority.issue("other", "DNS:phone.example.org"),
        "another authority": Authority(tmp_path).issue("stranger"),
    }
    statuses = {name: options_over_tls(strict, authority.client(each)) for name, each in certificates.items()}
    taken = ["right", "a public authority's, with no client usage", "by a sip: URI"]
    assert statuses == dict.fromkeys(certificates) | dict.fromkeys(taken, 200)
    strict.sipp("411", refused(403, body=WITH_KEY)).finish()
    assert "No TLS with 127.0.0.1: peer did not return a certificate" in strict.log


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_nothing_older_than_tls_1_2(offering, authority):
    context = authority.client()
    context.set_ciphers("ALL:@SECLEVEL=0")
    context.minimum_version, context.maximum_version = ssl.TLSVersion.TLSv1, ssl.TLSVersion.TLSv1_2
    assert options_over_tls(offering, context) == 200
    context.maximum_version = ssl.TLSVersion.TLSv1_1
    assert options_over_tls(offering, context) is None


def test_slow_handshakes_hold_up_no_call(offering, authority):
    with contextlib.ExitStack() as stack:
        slow = [
            stack.enter_context(offering.network.socket(socket.SOCK_STREAM)) for _ in range(MAX_SILENT + 1)
        ]
        for each in slow:
            each.connect(("127.0.0.1", offering.tls_port))
            each.send(b"\x16\x03\x01\x02")
        assert options_over_tls(offering, authority.client()) == 200
        offering.sipp("411", dial(), HANG_UP).finish()
        slow[-1].setblocking(False)
        with pytest.raises(BlockingIOError):  # it is still being waited for
            slow[-1].recv(1)
        with contextlib.suppress(ConnectionResetError):
            assert slow[0].recv(1) == b""


def test_the_scripted_caller_uses_tls_and_srtp(strict, authority):
    command = [*NAMEDIAL, "call", f"sips:to-4711@localhost:{strict.tls_port}", "--key", "1"]
    trust = ["--ca-file", authority.file, "--cert-file", authority.issue("caller")]
    assert "transferred to sip:4711@" in strict.network.run([*command, *trust, "--srtp"]).stdout
    assert "refused with 488" in strict.network.run([*command, *trust]).stderr
    assert "no TLS: self-signed certificate in" in strict.network.run(command).stderr


def test_registration_and_calls_over_tls_only_with_the_right_pbx(network, tmp_path, authority, files):
    ports = network.port(), network.port()
    with (
        pbx(
            network, tmp_path, authority, authority.issue("wrong", "DNS:pbx.example.org,IP:127.0.0.1"), ports
        ),
        serve_tls(network, tmp_path, files, lines=1, account=account(ports[1])) as server,
    ):
        words = "is for pbx.example.org, 127.0.0.1, and not for localhost"
        eventually(lambda: words in server.status()["registration"], words)
    tls = {**files, "required": True}
    with (
        pbx(network, tmp_path, authority, authority.issue("pbx"), ports),
        serve_tls(
            network, tmp_path, tls, lines=1, account=account(ports[1]), srtp="required", transfer="refer"
        ) as server,
    ):
        eventually(lambda: server.status()["registration"] == "registered")
        Sipp(network, tmp_path, ports[0], "to-4711", dial(body=WITH_KEY), TRANSFERRED).finish()


def test_we_connect_to_no_pbx_with_an_expired_or_a_strange_certificate(authority, tmp_path):
    ours = Certificates(TlsFiles(authority.file), False, ())
    for words, certificate in {
        "certificate has expired": authority.issue("expired", expired=True),
        "not from an authority in sip.tls.ca_file": Authority(tmp_path).issue("pbx"),
    }.items():
        client, server = (
            ours.connecting("localhost"),
            Certificates(TlsFiles("", certificate), False, ()).accepting(),
        )
        with pytest.raises(TlsFailure, match=words):
            for _ in range(3):
                client.receive(server.outgoing())
                server.receive(client.outgoing())


def test_a_trunk_over_tls_gets_its_bye_when_the_server_is_killed(network, tmp_path, authority, files):
    ports = network.port(), network.port()
    tls = {**files, "required": True, "require_client_certificate": True}
    with serve_tls(network, tmp_path, tls, lines=1) as server:
        trunk = f"sip:127.0.0.1:{server.tls_port};transport=tls"
        with pbx(network, tmp_path, authority, authority.issue("pbx"), ports, TRUNK=trunk):
            Sipp(network, tmp_path, ports[0], "trunk", dial(), HANG_UP).finish()
            caller = Sipp(network, tmp_path, ports[0], "trunk", dial(), HUNG_UP)
            server.wait_for("Started", call_id=caller.call_id)
            server.process.kill()
            caller.finish()


def test_a_renewed_certificate_is_used_and_a_broken_one_is_not(authority, tmp_path):
    path = Path(shutil.copy(authority.issue("first"), tmp_path))
    certificates = Certificates(TlsFiles(cert_file=str(path)), False, ())
    names = [certificates.own.names]
    for text in ("half a file", Path(authority.issue("second", "DNS:new.example.org")).read_text()):
        path.write_text(text)
        certificates.refresh()
        certificates.refresh()
        names.append(certificates.own.names)
    assert names == [("localhost", "127.0.0.1"), ("localhost", "127.0.0.1"), ("new.example.org",)]


def test_faulty_files_and_settings_are_named(authority, files, tmp_path):
    (tmp_path / "text").write_text("no certificate")
    for faulty, words in [
        (TlsFiles(cert_file=str(tmp_path / "missing")), "missing: No such file"),
        (TlsFiles(ca_file=str(tmp_path / "text")), "text: no certificate in PEM"),
        (TlsFiles("", files["cert_file"], authority.issue("other")), "key values mismatch"),
    ]:
        with pytest.raises(TelephonyError, match=words):
            Certificates(faulty, False, ())
    for tls, words in [
        ({"required": True}, "needs tls.cert_file"),
        ({"cert_file": "a", "require_client_certificate": True}, "needs ca_file"),
        ({"cert_file": "a", "port": 5060}, "must differ"),
    ]:
        with pytest.raises(ValidationError, match=words):
            SipSettings(tls=tls)
