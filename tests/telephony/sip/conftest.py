"""Toy servers in a network of loopback alone."""

import functools

import pytest

from ...rig.network import network  # noqa: F401
from ...rig.servers import ToyServer


@pytest.fixture(scope="module")
def server(network, tmp_path_factory):  # noqa: F811
    """With the default settings, shared by a module's tests."""
    with ToyServer(network, tmp_path_factory.mktemp("sip"), lines=4) as started:
        yield started
    assert "Traceback" not in started.log


@pytest.fixture
def start_server(network, tmp_path):  # noqa: F811
    return functools.partial(ToyServer, network, tmp_path)
