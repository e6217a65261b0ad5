"""Which of our addresses a peer can reach, for SIP and for the SDP."""

import functools
import socket
from ipaddress import IPv4Address

from namedial.telephony.settings import SipSettings


def own_host(settings: SipSettings, peer: str) -> str:
    def is_local(address: IPv4Address) -> bool:
        return any(address in network for network in settings.local_networks)

    # A local `public_address` is that of a container's host, which local peers need too.
    if (public := settings.public_address) and (is_local(public) or not is_local(IPv4Address(peer))):
        return str(public)
    if not settings.bind.is_unspecified:
        return str(settings.bind)
    try:
        return _address_towards(peer)
    except OSError:  # no route, so nothing will be sent either
        return str(settings.bind)


@functools.lru_cache(1024)
def _address_towards(host: str) -> str:
    """Our address on the route to a host. Nothing is sent."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 5060))
        return str(probe.getsockname()[0])
