"""Registering as an extension with Kamailio as the PBX."""

from pathlib import Path

import pytest

from ...rig.kamailio import kamailio
from ...rig.network import eventually
from ...rig.sipp import TRANSFERRED, Sipp, dial, refused

REGISTRAR = Path(__file__).with_name("registrar.cfg")
PASSWORD = "s3cret-of-411"
EXTENSION = "to-4711"  # which the toy engine transfers


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_an_extension_comes_back_after_the_pbx_restarts(network, tmp_path, start_server, transport):
    """The PBX grants 10 s in place of the hour that we ask for, and after its restart first refuses us.

    test_connections.py has the restart over TCP.
    """
    port = network.port()
    (tmp_path / "password").write_text(PASSWORD + "\n")
    account = {
        "server": f"localhost:{port}",
        "user": EXTENSION,
        "password_file": str(tmp_path / "password"),
        "transport": transport,
        "expires": 3600,
    }

    def pbx(password):
        return kamailio(network, tmp_path, REGISTRAR, port, PASSWORD=f'"{password}"')

    def registration_becomes(state):
        eventually(lambda: server.status()["registration"] == state, state)

    # The PBX is allowed to call without being listed.
    with start_server(lines=4, account=account, allowed_sources=["127.0.0.2"], transfer="refer") as server:
        if transport == "udp":
            with pbx(PASSWORD):
                registration_becomes("registered")
            with pbx("not loaded yet"):
                registration_becomes("failed: 403 Forbidden")
        with pbx(PASSWORD):
            registration_becomes("registered")
            calls = ["-m", 3, "-l", 3, "-cid_str", "%u"]
            caller = Sipp(network, tmp_path, port, EXTENSION, dial(), TRANSFERRED, options=calls).finish()
            parameter = ";transport=tcp" * (transport == "tcp")
            assert caller.received("REFER")[0].get("Refer-To") == f"<sip:4711@localhost:{port}{parameter}>"
            server.process.terminate()
            assert server.process.wait() == 0
            Sipp(network, tmp_path, port, EXTENSION, refused(404)).finish()
    assert PASSWORD not in server.log
