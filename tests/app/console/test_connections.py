"""Connections that are opened and then left idle."""

import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from namedial.app.console.connections import MAX_CONNECTIONS

from ...rig.certificates import Authority
from ...rig.network import PATIENCE
from .conftest import served


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_idle_connections_give_way_to_a_health_check_and_spare_a_request(
    app, settings, desk, tmp_path, scheme
):
    console, trust = settings.console, ssl.create_default_context()
    if scheme == "https":
        authority = Authority(tmp_path / "ca")
        console = console.model_copy(update={"cert_file": authority.issue("console")})
        trust.load_verify_locations(authority.file)
    asked, released = threading.Event(), threading.Event()

    def slow_once():
        if not asked.is_set():
            asked.set()
            released.wait(PATIENCE)
        return desk.now

    desk.status = slow_once
    with served(app, console) as port, ThreadPoolExecutor() as pool, ExitStack() as stack:
        client = stack.enter_context(httpx.Client(verify=trust, timeout=PATIENCE, trust_env=False))
        url = f"{scheme}://127.0.0.1:{port}/healthz"
        slow = pool.submit(client.get, url)
        assert asked.wait(PATIENCE)
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))
            for _ in range(MAX_CONNECTIONS + 10)
        ]
        assert client.get(url).status_code == 200
        assert idle[0].recv(1) == b""
        released.set()
        assert slow.result().status_code == 200
