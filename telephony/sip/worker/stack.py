"""The pjsua2 endpoint, its account and its calls, all owned by one thread."""

import contextlib
import gc
import time
from collections.abc import Callable

import pjsua2 as pj

from namedial.telephony.sip.link import Link, Note
from namedial.telephony.sip.setup import CODECS, OWN_HOST, SRTP_SUITES, Setup
from namedial.telephony.sip.worker import last_messages
from namedial.telephony.sip.worker.call import Call, State
from namedial.telephony.sip.worker.feed import Feed
from namedial.telephony.sip.worker.guard import guarded
from namedial.telephony.sip.worker.port import RATE, Port

SRTP_USE = {
    "off": pj.PJMEDIA_SRTP_DISABLED,
    "offered": pj.PJMEDIA_SRTP_OPTIONAL,
    "required": pj.PJMEDIA_SRTP_MANDATORY,
}
FRAME_POLL_MS = 20
BUSY_POLL_MS = 40
IDLE_POLL_MS = 250  # a SIP message wakes us sooner
HEARTBEAT_SECONDS = 1.0
COLLECT_SECONDS = 60.0
CLOSING_SECONDS = 1.0  # for the PBX to answer our last BYE and REGISTER
FIRST_RETRY_SECONDS = 2.0  # of a failed registration; it doubles up to the registration's period
LONGEST_RETRY_SECONDS = 60.0


class Account(pj.Account):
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
        self._calls: dict[str, Call] = {}
        self._last_notes: list[Feed] = []  # of calls that have ended, until their engines have room
        self._endpoint = _endpoint(setup)
        transport = pj.TransportConfig()
        transport.boundAddress = "127.0.0.1"
        transport_id = self._endpoint.transportCreate(pj.PJSIP_TRANSPORT_UDP, transport)
        info = self._endpoint.transportGetInfo(transport_id)
        self._ports = [Port() for _ in range(setup.lines)]
        link.put("ready", int(info.localName.rpartition(":")[2]))
        link.flush()
        self._account = Account(setup, link, self._incoming)
        gc.freeze()

    def run(self) -> None:
        next_heartbeat = next_collection = 0.0
        with contextlib.suppress(EOFError):
            while True:
                self._endpoint.libHandleEvents(self._poll_ms())
                for note in self._link.take():
                    if note[0] == "close":
                        self._close()
                        return
                    self._obey(note)
                now = time.monotonic()
                self._tick(now)
                if now >= next_heartbeat:
                    next_heartbeat = now + HEARTBEAT_SECONDS
                    self._link.put("alive")
                if now >= next_collection:
                    next_collection = now + COLLECT_SECONDS
                    gc.collect()
                self._link.flush()
        live = [call for call in self._calls.values() if call.state is not State.ENDED]
        last_messages.send_all([message for call in live for message in call.last_messages], self._setup)

    def _poll_ms(self) -> int:
        now = time.monotonic()
        if any(call.needs_every_frame(now) for call in self._calls.values()):
            return FRAME_POLL_MS
        return BUSY_POLL_MS if self._calls else IDLE_POLL_MS

    @guarded
    def _tick(self, now: float) -> None:
        self._account.tick(now)
        for call_id, call in list(self._calls.items()):
            ended = call.state is State.ENDED
            guarded(call.tick)(now)
            if ended:
                self._last_notes.append(self._calls.pop(call_id).feed)
        for feed in list(self._last_notes):
            feed.commands()
            if feed.flush():
                feed.close()
                self._last_notes.remove(feed)

    @guarded
    def _obey(self, note: Note) -> None:
        match note:
            case ("register",):
                self._account.register_now()
            case ("unregister",):
                self._account.unregister()
            case ("offered", call_id):
                # The INVITE was sent before this note. If it made no call, pjsua2 could not read it.
                while call_id not in self._calls and self._endpoint.libHandleEvents(0) > 0:
                    pass
                if call_id not in self._calls:
                    self._link.put("ended", call_id)
            case ("last_messages", call_id, messages) if call_id in self._calls:
                self._calls[call_id].last_messages = messages
            case ("route", call_id, uri, leg_id, identity):
                if (call := self._calls.get(call_id)) and call.state is not State.ENDED:
                    call.route(uri, leg_id, identity)

    def _incoming(self, slot: int) -> None:
        call = Call(self._account, slot, self._setup, self._link)
        taken = [each.port for each in self._calls.values() if each.state is not State.ENDED]
        free = [port for port in self._ports if not any(port is each for each in taken)]
        earlier = self._calls.get(call.call_id)
        if not free or (earlier and earlier.state is not State.ENDED):
            call.refuse(503)
            return
        if earlier:
            earlier.end("caller")
            self._last_notes.append(earlier.feed)
        call.attach(free[0])
        self._calls[call.call_id] = call

    def _close(self) -> None:
        busy = bool(self._calls) or self._account.registered
        for call in self._calls.values():
            call.end("shutdown")
            call.feed.flush()
        self._account.unregister()
        self._link.flush()
        deadline = time.monotonic() + CLOSING_SECONDS
        while busy and time.monotonic() < deadline:
            self._endpoint.libHandleEvents(BUSY_POLL_MS)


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
    media.clockRate = media.sndClockRate = RATE
    media.ecTailLen = 0
    media.sndAutoCloseTime = -1  # one media thread for good, as Python keeps a state for it
    media.noVad = True  # steady RTP keeps a NAT open, and a PBX from taking us for dead
    endpoint.libInit(config)
    endpoint.libStart()
    endpoint.audDevManager().setNullDev()
    endpoint.codecSetPriority("*", 0)
    for rank, codec in enumerate(CODECS):
        endpoint.codecSetPriority(codec, 200 - rank)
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
    config.mediaConfig.srtpUse = SRTP_USE[setup.srtp]
    config.mediaConfig.srtpSecureSignaling = 0  # pjsua2 sees only the UDP from the forwarder
    srtp = config.mediaConfig.srtpOpt
    srtp.keyings.append(pj.PJMEDIA_SRTP_KEYING_SDES)  # DTLS would be the wheel's old OpenSSL
    for suite in SRTP_SUITES:
        crypto = pj.SrtpCrypto()
        crypto.name, crypto.flags = suite, 0
        srtp.cryptos.append(crypto)
    rtp = config.mediaConfig.transportConfig
    first, last = setup.rtp_ports
    rtp.port, rtp.portRange = first, last - 1 - first
    rtp.boundAddress, rtp.publicAddress = setup.bind, setup.public_address
    return config
