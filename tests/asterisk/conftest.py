"""Asterisk with the manual's recipe, and a toy server behind it."""

from pathlib import Path

import pytest

from ..rig.asterisk import Asterisk
from ..rig.network import network  # noqa: F401
from ..rig.servers import ToyServer


def pytest_collection_modifyitems(items):
    """Rarely a call has no audio, for an unknown cause: see docs/transfers.md. The summary shows a rerun."""
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun="a tone of"))


@pytest.fixture(scope="module")
def sip_settings():
    """A module's own, on top of the recipe's."""
    return {}


@pytest.fixture(scope="module", params=["udp", "tls"])
def site(request, network, tmp_path_factory, sip_settings):  # noqa: F811
    folder = tmp_path_factory.mktemp("asterisk")
    asterisk = Asterisk(network, folder, request.param)
    with ToyServer(network, folder, **asterisk.sip | sip_settings) as server, asterisk:
        yield asterisk.reaches_namedial(), server
    assert "Traceback" not in server.log


@pytest.fixture
def pbx(site):
    return site[0]


@pytest.fixture
def server(site):
    return site[1]


@pytest.fixture
def phones(pbx):
    yield pbx.phones
    pbx.phones.reset()
