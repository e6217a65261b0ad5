"""One SIP dialog: pjsua2's callbacks, turned into plain calls on its owner."""

import contextlib
from typing import Protocol

import pjsua2 as pj

from namedial.telephony.sip.keys import Counts
from namedial.telephony.sip.worker.guard import guarded

_DTMF_MORE, _DTMF_END = 1, 2  # pjmedia's flags


class Owner(Protocol):
    def confirmed(self, leg: "Leg") -> None: ...
    def disconnected(self, leg: "Leg", status: int) -> None: ...
    def media_changed(self) -> None: ...
    def stream_ending(self) -> None: ...
    def rtp_key(self, leg: "Leg", key: str, timestamp: int, first: bool, end: bool) -> None: ...
    def info_key(self, leg: "Leg", key: str) -> None: ...
    def refer_answered(self, status: int) -> None: ...
    def refer_notified(self, status: int) -> None: ...


class Leg(pj.Call):
    """Its owner holds the only reference and drops it on `disconnected`.

    One that is collected later hangs up whichever call has its slot by then.
    """

    def __init__(self, account: pj.Account, owner: Owner, slot: int = pj.PJSUA_INVALID_ID) -> None:
        super().__init__(account, slot)
        self._owner = owner
        self.held = False
        self._stream: int | None = None  # its index among the media

    def audio(self) -> pj.AudioMedia | None:
        try:
            return self.getAudioMedia(-1)
        except pj.Error:
            return None

    def counts(self) -> Counts | None:
        if self._stream is None:
            return None
        try:
            statistics = self.getStreamStat(self._stream)  # kept in a variable: its fields die with it
        except pj.Error:
            return None
        received = statistics.rtcp.rxStat
        return Counts(received.pkt, received.bytes, received.loss, received.reorder + received.dup)

    def respond(self, status: int) -> None:
        with contextlib.suppress(pj.Error):  # cancelled meanwhile
            self.answer(_with_status(status))

    def close(self, status: int = 0) -> None:
        with contextlib.suppress(pj.Error):  # closed already
            self.hangup(_with_status(status))

    def dial(self, uri: str, call_id: str, identity: str) -> None:
        parameters = _with_status(0)
        parameters.txOption.localUri = identity
        parameters.opt.customCallId = call_id
        self.makeCall(f"<{uri}>", parameters)

    def refer(self, uri: str) -> None:
        self.xfer(f"<{uri}>", pj.CallOpParam())

    @guarded
    def onCallState(self, prm: pj.OnCallStateParam) -> None:
        info = self.getInfo()
        if info.state == pj.PJSIP_INV_STATE_CONFIRMED:
            self._owner.confirmed(self)
        elif info.state == pj.PJSIP_INV_STATE_DISCONNECTED:
            self._owner.disconnected(self, info.lastStatusCode)

    @guarded
    def onCallMediaState(self, prm: pj.OnCallMediaStateParam) -> None:
        info = self.getInfo()  # kept in a variable: its fields die with it
        states = [media.status for media in info.media if media.type == pj.PJMEDIA_TYPE_AUDIO]
        self.held = pj.PJSUA_CALL_MEDIA_ACTIVE not in states
        self._owner.media_changed()

    @guarded
    def onStreamCreated(self, prm: pj.OnStreamCreatedParam) -> None:
        self._stream = prm.streamIdx

    @guarded
    def onStreamDestroyed(self, prm: pj.OnStreamDestroyedParam) -> None:
        self._stream = None
        self._owner.stream_ending()

    @guarded
    def onDtmfEvent(self, prm: pj.OnDtmfEventParam) -> None:
        if prm.method == pj.PJSUA_DTMF_METHOD_SIP_INFO:
            self._owner.info_key(self, prm.digit)
        else:
            first, end = not prm.flags & _DTMF_MORE, bool(prm.flags & _DTMF_END)
            self._owner.rtp_key(self, prm.digit, prm.timestamp, first, end)

    @guarded
    def onCallTsxState(self, prm: pj.OnCallTsxStateParam) -> None:
        change = prm.e.body.tsxState
        transaction = change.tsx
        is_our_refer = transaction.method == "REFER" and transaction.role == pj.PJSIP_ROLE_UAC
        if is_our_refer and transaction.statusCode >= 200 and change.prevState < pj.PJSIP_TSX_STATE_COMPLETED:
            self._owner.refer_answered(transaction.statusCode)
        elif transaction.method == "NOTIFY" and transaction.statusCode == 200:  # it can overtake the 202
            self._owner.refer_answered(202)

    @guarded
    def onCallTransferStatus(self, prm: pj.OnCallTransferStatusParam) -> None:
        if prm.statusCode >= 200:
            prm.cont = False
            self._owner.refer_notified(prm.statusCode)

    # The forwarder refuses these two already. pjsua2's default is to dial whatever the caller names.
    def onCallTransferRequest(self, prm: pj.OnCallTransferRequestParam) -> None:
        prm.statusCode = pj.PJSIP_SC_DECLINE

    def onCallReplaceRequest(self, prm: pj.OnCallReplaceRequestParam) -> None:
        prm.statusCode = pj.PJSIP_SC_DECLINE


def _with_status(status: int) -> pj.CallOpParam:
    parameters = pj.CallOpParam(True)
    parameters.statusCode = status
    parameters.opt.videoCount = 0
    if hasattr(parameters.opt, "textCount"):  # from PJSIP 2.16
        parameters.opt.textCount = 0
    return parameters
