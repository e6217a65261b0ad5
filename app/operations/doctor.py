"""`namedial doctor`: examines the running server, or else one that it starts for the moment."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from ipaddress import IPv4Network

from namedial.app.errors import MISTAKES
from namedial.app.operations import checks, dialling, encryption, probes
from namedial.app.operations.checks import Finding
from namedial.app.server.console_link import listen
from namedial.app.server.server import Server
from namedial.app.settings.site import Settings
from namedial.db.listings.search import search
from namedial.db.listings.store import Store
from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip.transport import Ports
from namedial.telephony.voice.speaker import Voice

Report = Iterator[tuple[str, Finding]]

_BEFORE_A_START = {
    "settings": checks.check_settings,
    "database": checks.check_database,
    "disk": checks.check_disk,
    "voice": checks.check_voice,
    "certificate": encryption.check_certificate,
}
_OTHERS = {
    "accounts": checks.check_accounts,
    "TLS to PBX": encryption.check_pbx,
    "SRTP": encryption.check_srtp,
    "routes": dialling.check_routes,
}


def examine(settings: Settings) -> Report:
    findings = {}
    for name, check in _BEFORE_A_START.items():
        findings[name] = _tried(partial(check, settings))
        yield name, findings[name]
    for name, check in _OTHERS.items():
        yield name, _tried(partial(check, settings))
    if findings["database"].verdict != "fault":
        yield "numbers", _tried(partial(dialling.check_numbers, settings))
    running, findings["SIP port"] = _sip_port(settings)
    yield "SIP port", findings["SIP port"]
    yield "HTTP port", _tried(partial(_http_port, settings, running))
    if running:
        yield from _examine_running(settings)
    elif faults := [name for name, finding in findings.items() if finding.verdict == "fault"]:
        for name in ("registration", "test call"):
            yield name, Finding("skipped", f"Mend the {faults[0]} first.")
    else:
        yield from _examine_own(settings)


def _tried(check: Callable[[], Finding]) -> Finding:
    """Our errors already say what to do."""
    try:
        return check()
    except MISTAKES as error:
        return Finding("fault", str(error))


def _sip_port(settings: Settings) -> tuple[bool, Finding]:
    """Whether a server of ours has the port, and what to say."""
    sip, console = settings.sip, settings.console
    try:
        Ports(sip).close()
    except TelephonyError as error:
        if probes.answers_sip(sip) or (
            not probes.may_call(sip) and console.port and probes.console_health(console)
        ):
            return True, Finding("ok", f"A server is running on {sip.bind}:{sip.port}.")
        doubt = "" if probes.may_call(sip) else f" If that is namedial itself: {_allow_ourselves(settings)}"
        return False, Finding("fault", f"{error}{doubt}")
    return False, Finding("ok", f"{sip.bind}:{sip.port} is free.")


def _allow_ourselves(settings: Settings) -> str:
    return f"add {probes.own_address(settings.sip.bind)} to sip.allowed_sources, and restart the server."


def _http_port(settings: Settings, running: bool) -> Finding:
    console = settings.console
    if console.port is None:
        return Finding("skipped", "There is no console.")
    if running and (health := probes.console_health(console)):
        if health["status"] in ("draining", "broken"):
            return Finding("fault", f"The server at {console.url} is {health['status']}. Look at its log.")
        return Finding("ok", f"The console is at {console.url}.")
    listen(console).close()
    if running:
        return Finding("warning", f"The running server has no console on port {console.port}. Restart it.")
    return Finding("ok", f"{console.bind}:{console.port} is free.")


def _examine_running(settings: Settings) -> Report:
    def registration() -> str | None:
        health = probes.console_health(settings.console) if settings.console.port else None
        return health["registration"] if health else None

    yield "registration", probes.check_registration(settings.sip, registration)
    if probes.may_call(settings.sip):
        yield "test call", _tried(partial(_call, settings))
    else:
        yield "test call", Finding("skipped", f"This machine may not call: {_allow_ourselves(settings)}")


def _examine_own(settings: Settings) -> Report:
    sip = settings.sip
    allowed = (*sip.allowed_sources, IPv4Network(probes.own_address(sip.bind)))
    tls = sip.tls.model_copy(
        update={"required": False, "require_client_certificate": False, "client_names": ()}
    )
    sip = sip.model_copy(update={"allowed_sources": allowed, "transfer": "refer", "lines": 1, "tls": tls})
    settings = settings.model_copy(update={"sip": sip})
    with ExitStack() as stack:
        try:
            server = stack.enter_context(Server(settings))
        except MISTAKES as error:
            yield "start", Finding("fault", str(error))
            return
        yield "registration", probes.check_registration(sip, lambda: server.board.status().registration)
        yield "test call", _tried(partial(_call, settings))


def _call(settings: Settings) -> Finding:
    with Store.open(settings.db, create=False) as store:
        listings = search(store).items
    reachable = (each for each in listings if each.number and each.public and not each.hidden)
    # A bridge would ring the listing's phone.
    wanted = None if settings.sip.transfer == "bridge" else next(reachable, None)
    return probes.check_call(settings.sip, Voice.load(settings.language, settings.voice), wanted)
