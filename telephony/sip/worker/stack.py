"""The pjsua2 endpoint, its account and its calls, all owned by one thread. It carries no audio.

from the server                                 to the server, each behind "leg"
("offered", call, serial), after its INVITE     ("taken", call, serial, whether it was)
("answer", call)                                ("confirmed", leg)
("dial", leg, uri, identity, headers)           ("key", leg, key), from INFO
("refer", call, uri, headers)                   ("refer_answered" or "refer_notified", call, status)
("hang_up", leg, status)                        ("disconnected", leg, status)
"""

import contextlib
import gc
import time
from collections.abc import Callable
from typing import Any

import pjsua2 as pj

from namedial.telephony.sip.link import Link, Note
from namedial.telephony.sip.setup import OWN_HOST, LastMessage, Setup
from namedial.telephony.sip.worker import last_messages
from namedial.telephony.sip.worker.guard import guarded
from namedial.telephony.sip.worker.leg import Leg

CLOSING_POLL_MS = 40
HEARTBEAT_SECONDS = 1.0
COLLECT_SECONDS = 60.0
CLOSING_SECONDS = 1.0  # for the PBX to answer our last BYE and REGISTER
FIRST_RETRY_SECONDS = 2.0  # of a failed registration; it doubles up to the registration's period
LONGEST_RETRY_SECONDS = 60.0


class PjAccount(pj.Account):
    """pjsua2 gives up for good on a 403 or 404, which a starting PBX sends, so we retry ourselves."""

    def __init__(self, setup: Setup, link: Link, incoming: Callable[[int], None]) -> None:
        super().__init__()
        self._link, self._incoming = link, incoming
        self._period = setup.login.expires if setup.login else 0
        self._retry_at: float | None = None
        self._retry_after = FIRST_RETRY_SECONDS
        self.registered = False
        self.create(_account_config(setup), True)

    @guarded
    def onIncomingCall(self, prm: pj.OnIncomingCallParam) -> None:
        self._incoming(prm.callId)

    @guarded
    def onRegState(self, prm: pj.OnRegStateParam) -> None:
        self.registered = prm.code // 100 == 2 and prm.expiration > 0
        if not self._period:
            self._link.put("registration", "off")
        elif self.registered:
            self._retry_after = FIRST_RETRY_SECONDS
            self._link.put("registration", "registered")
        else:
            self._retry_at = time.monotonic() + self._retry_after
            self._retry_after = min(2 * self._retry_after, self._period, LONGEST_RETRY_SECONDS)
            reason = "".join(filter(str.isprintable, prm.reason))[:110]
            self._link.put("registration", f"failed: {prm.code} {reason}")

    def tick(self, now: float) -> None:
        if self._period and self._retry_at is not None and now >= self._retry_at:
            self._retry_at = None
            try:
                self.setRegistration(True)
            except pj.Error:
                self._retry_at = now + self._retry_after

    def register_now(self) -> None:
        self._retry_at = 0.0

    def unregister(self) -> None:
        if self._period:
            self._period = 0
            with contextlib.suppress(pj.Error):  # was not registered
                self.setRegistration(False)


class Stack:
    def __init__(self, setup: Setup, link: Link) -> None:
        self._setup, self._link = setup, link
        self._legs: dict[str, Leg] = {}  # by Call-ID
        self._over: list[Leg] = []  # until their last callbacks have returned
        self._last_messages: dict[str, list[LastMessage]] = {}
        self._last_hang_up = 0.0
        self._endpoint = _endpoint(setup)
        transport = pj.TransportConfig()
        transport.boundAddress = "127.0.0.1"
        transport_id = self._endpoint.transportCreate(pj.PJSIP_TRANSPORT_UDP, transport)
        info = self._endpoint.transportGetInfo(transport_id)
        link.put("ready", int(info.localName.rpartition(":")[2]))
        link.flush()
        self._account = PjAccount(setup, link, self._incoming)
        gc.freeze()

    def run(self) -> None:
        next_heartbeat = next_collection = 0.0
        with contextlib.suppress(EOFError):
            while True:
                self._handle_events(max(0, round(1000 * (next_heartbeat - time.monotonic()))) + 1)
                while notes := self._link.take():  # the datagram that announces more may have been read
                    for note in notes:
                        if note[0] == "close":
                            self._close()
                            return
                        self._obey(note)
                        self._over.clear()
                now = time.monotonic()
                self._account.tick(now)
                if now >= next_heartbeat:
                    next_heartbeat = now + HEARTBEAT_SECONDS
                    self._link.put("alive")
                if now >= next_collection:
                    next_collection = now + COLLECT_SECONDS
                    gc.collect()
                self._link.flush()
        last_messages.send_all([each for left in self._last_messages.values() for each in left], self._setup)

    def _handle_events(self, patience_ms: int) -> int:
        count = self._endpoint.libHandleEvents(patience_ms)
        self._over.clear()
        return int(count)

    def _tell(self, kind: str, call_id: str, *details: Any) -> None:
        if kind == "disconnected" and call_id in self._legs:
            self._over.append(self._legs.pop(call_id))
            self._last_messages.pop(call_id, None)
        self._link.put("leg", kind, call_id, *details)

    @guarded
    def _obey(self, note: Note) -> None:
        match note:
            case ("register",):
                self._account.register_now()
            case ("unregister",):
                self._account.unregister()
            case ("offered", call_id, serial):
                # The INVITE was sent before this note. If it made no call, pjsua2 could not read it.
                while call_id not in self._legs and self._handle_events(0) > 0:
                    pass
                self._tell("taken", call_id, serial, call_id in self._legs)
            case ("dial", leg_id, uri, identity, headers):
                self._legs[leg_id] = Leg(self._account, self._tell, bool(self._setup.login))
                self._legs[leg_id].dial(leg_id, uri, identity, headers)
            case ("last_messages", call_id, messages) if call_id in self._legs:
                self._last_messages[call_id] = messages
            case ("answer", call_id) if call_id in self._legs:
                self._legs[call_id].respond(200)
            case ("refer", call_id, uri, headers) if call_id in self._legs:
                self._legs[call_id].refer(uri, headers)
            case ("hang_up", leg_id, status) if leg_id in self._legs:
                self._last_hang_up = time.monotonic()
                self._legs[leg_id].close(status)

    def _incoming(self, slot: int) -> None:
        leg = Leg(self._account, self._tell, bool(self._setup.login), slot)
        if leg.call_id in self._legs:  # an earlier call of that name is still being ended
            leg.call_id = ""
            self._over.append(leg)
            leg.close(503)
        else:
            self._legs[leg.call_id] = leg

    def _close(self) -> None:
        """The server has hung up on every call."""
        deadline = (time.monotonic() if self._account.registered else self._last_hang_up) + CLOSING_SECONDS
        self._account.unregister()
        self._link.flush()
        while time.monotonic() < deadline:
            self._handle_events(CLOSING_POLL_MS)


def _endpoint(setup: Setup) -> pj.Endpoint:
    endpoint = pj.Endpoint()
    endpoint.libCreate()
    config = pj.EpConfig()
    config.logConfig.level = config.logConfig.consoleLevel = 0
    config.logConfig.msgLogging = 0
    agent, media = config.uaConfig, config.medConfig
    agent.threadCnt, agent.mainThreadOnly = 0, True
    agent.maxCalls, agent.userAgent, agent.mwiUnsolicitedEnabled = setup.slots, "namedial", False
    agent.outboundProxies.append(f"<sip:127.0.0.1:{setup.forwarder_port};lr>")
    media.clockRate = media.sndClockRate = 8000
    media.threadCnt, media.hasIoqueue, media.ecTailLen = 0, False, 0
    endpoint.libInit(config)
    endpoint.libStart()
    endpoint.audDevManager().setNoDev()
    endpoint.codecSetPriority("*", 0)
    endpoint.codecSetPriority("PCMU/8000", 200)  # the placeholder's
    return endpoint


def _account_config(setup: Setup) -> pj.AccountConfig:
    config = pj.AccountConfig()
    login = setup.login
    user = login.user.replace("@", "%40") if login else "namedial"
    config.idUri = f"sip:{user}@{login.server if login else OWN_HOST}"
    config.sipConfig.contactForced = f"<sip:{user}@{OWN_HOST}>"
    if login:
        config.sipConfig.authCreds.append(pj.AuthCredInfo("digest", "*", login.auth_user, 0, login.password))
    if login and login.expires:
        config.regConfig.registrarUri = f"sip:{login.server}"
        config.regConfig.timeoutSec, config.regConfig.retryIntervalSec = login.expires, 0
    nat = config.natConfig
    nat.contactRewriteUse = nat.viaRewriteUse = nat.sdpNatRewriteUse = nat.sipOutboundUse = 0
    config.mediaConfig.lockCodecEnabled = False
    config.mediaConfig.srtpUse = pj.PJMEDIA_SRTP_DISABLED
    config.mediaConfig.useLoopMedTp = True  # it binds no port
    config.mediaConfig.transportConfig.boundAddress = "127.0.0.1"
    return config
