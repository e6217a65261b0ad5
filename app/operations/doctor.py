"""`namedial doctor`: examines the running server, or else one that it starts for the moment."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from ipaddress import IPv4Network

from namedial.app.errors import MISTAKES
from namedial.app.operations import checks, dialling, encryption, inside, pbx_contact, probes, syncing
from namedial.app.operations.checks import Diagnosis
from namedial.app.server.console_link import listen
from namedial.app.server.server import Server
from namedial.app.server.standing import read_standing
from namedial.app.settings.site import Settings
from namedial.db.listings.search import search
from namedial.db.listings.store import Store
from namedial.telephony.errors import TelephonyError
from namedial.telephony.sip.transport import Ports
from namedial.telephony.voice.speaker import Voice

Diagnoses = Iterator[tuple[str, Diagnosis]]

_BEFORE_A_START = {
    "settings": checks.check_settings,
    "database": checks.check_database,
    "disk": checks.check_disk,
    "voice": checks.check_voice,
    "transcriber": checks.check_transcriber,
    "certificate": encryption.check_certificate,
}
_OTHERS = {
    "accounts": checks.check_accounts,
    "TLS to PBX": encryption.check_pbx,
    "SRTP": encryption.check_srtp,
    "routes": dialling.check_routes,
}
_OF_THE_DATABASE = {
    "numbers": dialling.check_numbers,
    "inside": inside.check_inside,
    "syncs": syncing.check_syncs,
    "roles": syncing.check_roles,
}


def examine(settings: Settings) -> Diagnoses:
    findings = {}
    for name, check in _BEFORE_A_START.items():
        findings[name] = _tried(partial(check, settings))
        yield name, findings[name]
    for name, check in _OTHERS.items():
        yield name, _tried(partial(check, settings))
    if findings["database"].verdict != "fault":
        for name, check in _OF_THE_DATABASE.items():
            yield name, _tried(partial(check, settings))
    running, findings["SIP port"] = _sip_port(settings)
    yield "SIP port", findings["SIP port"]
    yield "HTTP port", _tried(partial(_http_port, settings, running))
    yield "PBX", pbx_contact.check_contact(read_standing(settings.sip) if running else None)
    if running:
        yield from _examine_running(settings)
    elif faults := [name for name, finding in findings.items() if finding.verdict == "fault"]:
        for name in ("registration", "test call"):
            yield name, Diagnosis("skipped", f"Mend the {faults[0]} first.")
    else:
        yield from _examine_own(settings)


def _tried(check: Callable[[], Diagnosis]) -> Diagnosis:
    """Our errors already say what to do."""
    try:
        return check()
    except MISTAKES as error:
        return Diagnosis("fault", str(error))


def _sip_port(settings: Settings) -> tuple[bool, Diagnosis]:
    """Whether a server of ours has the port, and what to say."""
    sip = settings.sip
    try:
        Ports(sip).close()
    except TelephonyError as error:
        if read_standing(sip) or probes.answers_sip(sip):
            return True, Diagnosis("ok", f"A server is running on {sip.bind}:{sip.port}.")
        doubt = "" if probes.may_call(sip) else f" If that is namedial itself: {_allow_ourselves(settings)}"
        return False, Diagnosis("fault", f"{error}{doubt}")
    return False, Diagnosis("ok", f"{sip.bind}:{sip.port} is free.")


def _allow_ourselves(settings: Settings) -> str:
    return f"add {probes.own_address(settings.sip.bind)} to sip.allowed_sources, and restart the server."


def _http_port(settings: Settings, running: bool) -> Diagnosis:
    console = settings.console
    if console.port is None:
        return Diagnosis("skipped", "There is no console.")
    if running and (health := probes.console_health(console)):
        if health in ("draining", "broken"):
            return Diagnosis("fault", f"The server at {console.url} is {health}. Look at its log.")
        return Diagnosis("ok", f"The console is at {console.url}.")
    listen(console).close()
    if running:
        return Diagnosis("warning", f"The running server has no console on port {console.port}. Restart it.")
    return Diagnosis("ok", f"{console.bind}:{console.port} is free.")


def _examine_running(settings: Settings) -> Diagnoses:
    def registration() -> str | None:
        standing = read_standing(settings.sip)
        return standing.registration if standing else None

    yield "registration", probes.check_registration(settings.sip, registration)
    if probes.may_call(settings.sip):
        yield "test call", _tried(partial(_call, settings))
    else:
        yield "test call", Diagnosis("skipped", f"This machine may not call: {_allow_ourselves(settings)}")


def _examine_own(settings: Settings) -> Diagnoses:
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
            yield "start", Diagnosis("fault", str(error))
            return
        yield "registration", probes.check_registration(sip, lambda: server.board.status().registration)
        yield "test call", _tried(partial(_call, settings))


def _call(settings: Settings) -> Diagnosis:
    with Store.open(settings.db, create=False) as store:
        listings = search(store).items
    reachable = (each for each in listings if each.number and each.public and not each.hidden)
    # A bridge would ring the listing's phone.
    wanted = None if settings.sip.transfer == "bridge" else next(reachable, None)
    return probes.check_call(settings.sip, Voice.load(settings.language, settings.voice), wanted)
