"""The doctor on TLS and SRTP."""

import contextlib
import re
import socket
import threading

import pytest

from namedial.app.operations.encryption import check_certificate, check_pbx, check_srtp
from namedial.app.settings.site import Settings

from ...rig.certificates import Authority

CASES = [
    ({}, "ok: .* for localhost, 127.0.0.1, until 20"),
    ({"days": 3}, "warning: .*Renew it"),
    ({"expired": True}, "fault: .* has expired"),
]


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


def said(check, **sip):
    return "{}: {}".format(*check(Settings(sip=sip)))


@pytest.mark.parametrize(("options", "expected"), CASES)
def test_our_own_certificate(authority, options, expected):
    assert re.match(expected, said(check_certificate, tls={"cert_file": authority.issue("us", **options)}))


@pytest.mark.parametrize(
    ("options", "expected"), [*CASES, ({"hosts": "DNS:other"}, "fault: .*it is for other")]
)
def test_the_certificate_of_the_pbx(authority, options, expected):
    context = authority.server(authority.issue("pbx", **options))

    def shake_hands():
        with contextlib.suppress(OSError):
            context.wrap_socket(listening.accept()[0], server_side=True).close()

    with socket.create_server(("127.0.0.1", 0)) as listening:
        threading.Thread(target=shake_hands, daemon=True).start()
        account = {"server": f"127.0.0.1:{listening.getsockname()[1]}", "user": "411", "transport": "tls"}
        assert re.match(expected, said(check_pbx, account=account, tls={"ca_file": authority.file}))


def test_srtp_is_judged_together_with_tls():
    assert said(check_srtp, srtp="required").startswith("warning: SRTP's keys cross the network")
    assert said(check_srtp, tls={"cert_file": "a"}) == "ok: SRTP is offered."
    assert said(check_srtp, srtp="off", tls={"cert_file": "a"}).startswith("warning: Audio is not encrypted")
    assert said(check_srtp, srtp="required", tls={"cert_file": "a", "required": True}).startswith("ok")
