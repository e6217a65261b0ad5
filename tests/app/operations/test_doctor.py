"""The doctor's advice, and the console's process beside a real server."""

import http.client
import json
import os
import re
import signal
import socket
import subprocess
from contextlib import suppress

import pytest

from namedial.app.errors import InputError
from namedial.app.operations import probes
from namedial.app.operations.doctor import examine
from namedial.app.server.console_link import listen
from namedial.app.settings.console import ConsoleSettings
from namedial.app.settings.site import Settings
from namedial.telephony.settings import SipSettings
from namedial.telephony.sip.contact import FAILING_AFTER

from ...rig.certificates import Authority
from ...rig.network import eventually, network, program  # noqa: F401
from ...rig.servers import NAMEDIAL, Namedial

REGISTERING = SipSettings(bind="0.0.0.0", account={"server": "pbx.example.org", "user": "411"})


def test_each_fault_is_named_with_its_remedy_and_nothing_is_made(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        settings = Settings(
            db=f"sqlite:///{tmp_path}/new.db",
            voice=str(tmp_path),
            transcriber="example/transcriber",
            recordings={"greeting": tmp_path / "welcome.wav"},
            sip={"port": port},
            console={"port": port, "accounts_file": tmp_path / "accounts.json"},
        )
        report = {name: f"{found.verdict}: {found.text}" for name, found in examine(settings)}
    expected = {
        "settings": "fault: .*welcome.wav: No such file",
        "database": "fault: .*namedial import FILE",
        "voice": "fault: .*Name the voice's own file",
        "transcriber": "warning: example/transcriber is missing.*namedial fetch",
        "accounts": "warning: .*namedial account add",
        "SIP port": "fault: .*in use.*--port",
        "HTTP port": "fault: .*in use.*--http",
        "test call": "skipped",
    }
    assert [name for name, pattern in expected.items() if not re.match(pattern, report[name])] == [], report
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("state", "verdict", "words"),
    [
        ("registered", "ok", "as 411"),
        ("failed: 401 Unauthorized", "fault", "the password"),
        ("failed: 404", "fault", "Create that extension"),
        ("trying", "fault", "firewall"),
        ("off", "fault", "Restart"),
        (None, "skipped", "server's user"),
    ],
)
def test_the_advice_fits_the_answer_of_the_pbx(monkeypatch, state, verdict, words):
    monkeypatch.setattr(probes, "REGISTRATION_SECONDS", 0)
    finding = probes.check_registration(REGISTERING, lambda: state)
    assert finding.verdict == verdict and words in finding.text


def test_the_doctor_fails_no_handshake_of_its_own_at_a_server_for_the_pbx_alone(tmp_path, monkeypatch):
    monkeypatch.delattr(probes, "Phone")
    authority = Authority(tmp_path)
    tls = {"cert_file": authority.issue("us"), "ca_file": authority.file, "required": True}
    tls |= {"require_client_certificate": True, "client_names": ["pbx.example.org"]}
    assert probes.check_call(SipSettings(tls=tls), None, None).verdict == "skipped"


def test_a_bad_certificate_is_one_message(tmp_path):
    (tmp_path / "console.pem").write_text("not one")
    with pytest.raises(InputError, match="Cannot load the certificate"):
        listen(ConsoleSettings(port=8443, cert_file=tmp_path / "console.pem"))


def test_a_running_server_is_examined_and_outlives_its_console(network, tmp_path):  # noqa: F811
    port, certificate = network.port(), Authority(tmp_path / "authority").issue("us")
    settings = '[log]\nformat = "json"\n[sip]\ntransfer = "bridge"\nsrtp = "required"\n'
    settings += f'[sip.tls]\ncert_file = "{certificate}"\nport = {(tls_port := network.port())}'

    def status(path):
        with network.socket(socket.SOCK_STREAM) as link, suppress(ConnectionError):
            link.connect(("127.0.0.1", port))
            client = http.client.HTTPConnection("127.0.0.1")
            client.sock = link
            client.request("GET", path)
            return client.getresponse().status

    def command_of(pid):
        return subprocess.run([program("ps"), "-wwo", "args=", "-p", str(pid)], capture_output=True).stdout

    with Namedial(network, tmp_path, "--demo", "--http", port, settings=settings) as server:
        server.ready()
        assert [status(path) for path in ("/healthz", "/metrics", "/api/calls")] == [200, 200, 401]
        (console,) = [pid for pid in server.children() if b"namedial.app.console" in command_of(pid)]
        os.kill(console, signal.SIGKILL)
        assert server.options() == 200 and status("/healthz") == 200
        options = [
            "--demo",
            "--port",
            server.port,
            "--http",
            port,
            "--config",
            server.folder / "settings.toml",
        ]
        for _ in range(FAILING_AFTER):
            with network.socket(socket.SOCK_STREAM) as link:
                link.connect(("127.0.0.1", tls_port))
                link.sendall(b"OPTIONS sip:411@127.0.0.1 SIP/2.0\r\n\r\n")
        eventually(lambda: status("/healthz") == 503, "the alarm")
        doctor = network.run([*NAMEDIAL, "doctor", *options], env={**os.environ, "NAMEDIAL_VOICE": "espeak"})
        assert "A server is running" in doctor.stdout, doctor
        (fault,) = re.findall("^fault.*", doctor.stdout, re.M)
        assert doctor.returncode == 1 and "TLS handshakes with 127.0.0.1 failed, 3 so far" in fault
        assert "The PBX was last heard" in fault
        # With a bridge, a name would ring a phone.
        assert "Pressed # over TLS and SRTP, and heard a reply" in doctor.stdout
        server.process.terminate()
        assert server.process.wait() == 0
        eventually(lambda: status("/healthz") is None, "the console's end")
    entries = [json.loads(line) for line in server.log.splitlines() if not line.startswith("ready")]
    assert any("Another takes its place" in entry["message"] for entry in entries)
