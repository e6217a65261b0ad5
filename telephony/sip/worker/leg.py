"""One SIP dialog: pjsua2's callbacks, turned into notes for the server."""

import contextlib
from collections.abc import Callable

import pjsua2 as pj

from namedial.telephony.sip.worker.guard import guarded

KEYS = frozenset("0123456789*#")


class Leg(pj.Call):
    """The stack holds the only reference, and drops it as soon as it is disconnected.

    One that is collected later hangs up whichever call has its slot by then.
    """

    def __init__(
        self,
        account: pj.Account,
        tell: Callable[..., None],
        can_log_in: bool,
        slot: int = pj.PJSUA_INVALID_ID,
    ) -> None:
        super().__init__(account, slot)
        self._tell, self._can_log_in = tell, can_log_in
        self.call_id: str = "" if slot == pj.PJSUA_INVALID_ID else self.getInfo().callIdString
        self._challenges = 0  # of the latest REFER
        self._refer_accepted = False

    def respond(self, status: int) -> None:
        with contextlib.suppress(pj.Error):  # cancelled meanwhile
            self.answer(_parameters(status))

    def close(self, status: int = 0) -> None:
        with contextlib.suppress(pj.Error):  # closed already
            self.hangup(_parameters(status))

    def dial(self, call_id: str, uri: str, identity: str, headers: dict[str, str]) -> None:
        self.call_id, parameters = call_id, _parameters(0, headers)
        parameters.txOption.localUri = identity
        parameters.opt.customCallId = call_id
        try:
            self.makeCall(f"<{uri}>", parameters)
        except pj.Error:
            self._tell("disconnected", call_id, 500)

    def refer(self, uri: str, headers: dict[str, str]) -> None:
        self._challenges, self._refer_accepted = 0, False
        try:
            self.xfer(f"<{uri}>", _parameters(0, headers))
        except pj.Error:
            self._tell("refer_answered", self.call_id, 500)

    @guarded
    def onCallState(self, prm: pj.OnCallStateParam) -> None:
        info = self.getInfo()
        if info.state == pj.PJSIP_INV_STATE_CONFIRMED:
            self._tell("confirmed", self.call_id)
        elif info.state == pj.PJSIP_INV_STATE_DISCONNECTED:
            self._tell("disconnected", self.call_id, info.lastStatusCode)

    @guarded
    def onDtmfEvent(self, prm: pj.OnDtmfEventParam) -> None:
        if prm.digit in KEYS:
            self._tell("key", self.call_id, prm.digit)

    @guarded
    def onCallTsxState(self, prm: pj.OnCallTsxStateParam) -> None:
        change = prm.e.body.tsxState
        transaction = change.tsx
        status = transaction.statusCode
        is_our_refer = transaction.method == "REFER" and transaction.role == pj.PJSIP_ROLE_UAC
        if is_our_refer and status >= 200 and change.prevState < pj.PJSIP_TSX_STATE_COMPLETED:
            self._challenges += status in (401, 407)
            if status < 300:
                self._accept_refer()
            elif not (status in (401, 407) and self._can_log_in and self._challenges == 1):  # is tried again
                self._tell("refer_answered", self.call_id, status)
        elif transaction.method == "NOTIFY" and status == 200:  # it can overtake the 202
            self._accept_refer()

    def _accept_refer(self) -> None:
        if not self._refer_accepted:
            self._refer_accepted = True
            self._tell("refer_answered", self.call_id, 202)

    @guarded
    def onCallTransferStatus(self, prm: pj.OnCallTransferStatusParam) -> None:
        if prm.statusCode >= 200:
            prm.cont = False
            self._tell("refer_notified", self.call_id, prm.statusCode)

    # The forwarder refuses these two already. pjsua2's default is to dial whatever the caller names.
    def onCallTransferRequest(self, prm: pj.OnCallTransferRequestParam) -> None:
        prm.statusCode = pj.PJSIP_SC_DECLINE

    def onCallReplaceRequest(self, prm: pj.OnCallReplaceRequestParam) -> None:
        prm.statusCode = pj.PJSIP_SC_DECLINE


def _parameters(status: int, headers: dict[str, str] | None = None) -> pj.CallOpParam:
    parameters = pj.CallOpParam(True)
    parameters.statusCode = status
    parameters.opt.videoCount = 0
    if hasattr(parameters.opt, "textCount"):  # from PJSIP 2.16
        parameters.opt.textCount = 0
    for name, value in (headers or {}).items():
        header = pj.SipHeader()
        header.hName, header.hValue = name, value
        parameters.txOption.headers.append(header)
    return parameters
