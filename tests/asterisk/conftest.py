"""Asterisk with the manual's recipe, and a toy server behind it."""

import pytest

from ..rig.asterisk import Asterisk
from ..rig.network import network  # noqa: F401
from ..rig.servers import ToyServer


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
