"""A call's control with scripted parties and a scripted clock: the ways to transfer, and what is recorded."""

import numpy as np
import pytest

from namedial.telephony.line import Transfer, TransferRequest
from namedial.telephony.media.activity import Activity
from namedial.telephony.settings import Limits
from namedial.telephony.sip.control import CallControl
from namedial.telephony.sip.message import Message
from namedial.telephony.sip.transfer import HANDOVER_HEADER, handover_headers, ways

PLAIN = TransferRequest("4711")
ANNOUNCED = TransferRequest("4711", announcement=np.zeros(16_000, np.float32))
EMERGENCY = TransferRequest("911", emergency=True)


class Call:
    """`did` holds what the PBX sees, and `told` what the engine hears."""

    def __init__(self, setting="attended", has_pbx=True, acknowledged=True):
        self._setting, self._has_pbx = setting, has_pbx
        self.now, self.did, self.told, self.sounds, self.engines = 100.0, [], [], [], []
        self.control = CallControl("caller", Limits(), self, lambda: self.now)
        self.control.taken()
        self.wait(0.2)
        self.control.agreed(held=False)
        if acknowledged:
            self.control.confirmed("caller")
        self.did.clear()

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            self.control.tick()
        return self

    def asks(self, request=PLAIN):
        self.control.transfer(request)
        return self

    def target_says(self, *statuses, cause=None):
        for status in statuses:
            reason = [("Reason", f"Q.850;cause={cause}")] if cause and status >= 300 else []
            self.control.responded("target", Message(f"SIP/2.0 {status} Status", reason))
            if status >= 300:
                self.control.disconnected("target", status)
            elif status >= 200:
                self.control.confirmed("target")
        return self

    @property
    def results(self):
        return [note[1] for note in self.told if note[0] == "transferred"]

    @property
    def ending(self):
        return next((note[1] for note in self.told if note[0] == "ended"), None)

    def signal(self, kind, *_):
        self.did.append(kind)

    def audio(self, command, *arguments):
        self.told.append(arguments) if command == "tell" else self.sounds.append((command, *arguments))

    def hand_over(self, resumed):
        self.engines.append(resumed)

    def ways(self, request):
        return ways(self._setting, request.emergency, self._has_pbx)

    def destination(self, number):
        return number

    def refer(self, uri, headers, replaces=""):
        self.did.append("replace" if replaces else f"refer {uri}")

    def dial(self, uri, headers, shows_caller):
        self.did.append(f"dial {uri}" + " as the caller" * shows_caller)
        return "target"

    def close_leg(self, leg_id, silent):
        self.did.append("drop target")

    def ended(self):
        pass


def test_the_caller_hears_ringing_is_joined_at_the_answer_and_is_then_left():
    call = Call().asks().target_says(100, 180).wait(5)
    assert (call.did, call.sounds, call.results) == (["dial 4711 as the caller"], [("ring", True)], [])
    call.target_says(200).wait(0.5)
    assert (call.did[1:], call.sounds[1:], call.results) == ([], [("bridge",)], [Transfer.ANSWERED])
    call.control.target_heard()  # any sooner, and Asterisk may leave the caller with no audio
    assert call.did[1:] == ["replace"]
    call.control.dismiss()
    call.control.refer_answered(202)
    call.control.disconnected("target", 200)  # a PBX may end this leg first
    assert "hang_up" not in call.wait(2).did
    call.control.refer_notified(200)
    assert call.did[-1] == "hang_up" and call.ending == "transferred"


@pytest.mark.parametrize(
    ("statuses", "cause", "result"),
    [
        ((100, 486), None, Transfer.BUSY),
        ((100, 404), None, Transfer.NO_SUCH_NUMBER),
        ((100, 404), 3, Transfer.FAILED),
        ((180, 480), None, Transfer.NO_ANSWER),
        ((180, 603), None, Transfer.DECLINED),
        ((180, 603), 19, Transfer.NO_ANSWER),
        ((100, 403), 21, Transfer.DECLINED),
        ((180, 403), None, Transfer.DECLINED),
        ((100, 503), 34, Transfer.FAILED),
    ],
)
def test_a_failure_is_named_and_the_caller_stays(statuses, cause, result):
    call = Call().asks().target_says(*statuses, cause=cause)
    assert (call.results, call.ending, call.sounds[-1]) == ([result], None, ("ring", False))
    assert call.asks(TransferRequest("100")).did[-1] == "dial 100 as the caller"


def test_a_target_that_rings_out_is_cancelled_and_the_caller_is_kept_informed():
    call = Call().asks().target_says(180).wait(Limits().ring_seconds + 1)
    assert (call.did[-1], call.results, call.ending) == ("drop target", [Transfer.NO_ANSWER], None)
    assert any(note[0] == "pending" for note in call.told)


def test_a_caller_who_leaves_while_the_target_rings_has_no_result():
    call = Call().asks().target_says(180)
    call.control.disconnected("caller", 200)
    call.target_says(200)
    assert ("drop target" in call.did, call.results, call.ending) == (True, [], "caller")


@pytest.mark.parametrize("refusal", ["refer_answered", "refer_notified"])
def test_where_replaces_is_refused_the_bridge_stays_until_one_side_leaves(refusal):
    call = Call().asks().target_says(200).wait(1.2)
    assert call.did[-1] == "replace"  # though the target sends no audio
    getattr(call.control, refusal)(501)
    assert call.wait(100).control.state == "bridged" and "hang_up" not in call.did
    call.control.disconnected("target", 200)
    assert call.did[-1] == "hang_up" and call.results == [Transfer.ANSWERED]


@pytest.mark.parametrize("statuses", [(403,), (100, 401), (488,), ()])
def test_where_we_may_not_call_out_the_transfer_is_blind_and_its_result_unknown(statuses):
    call = Call().asks().target_says(*statuses).wait(4.5)
    assert call.did == ["dial 4711 as the caller", "drop target", "refer 4711"]
    call.control.refer_answered(202)
    call.control.refer_notified(200)
    assert (call.results, call.ending) == ([Transfer.UNKNOWN], "transferred")


@pytest.mark.parametrize(
    ("setting", "has_pbx", "did"),
    [
        ("refer", True, ["refer 4711"]),
        ("refer_or_bridge", True, ["refer 4711", "dial 4711"]),
        ("bridge", True, ["dial 4711"]),
        ("attended", False, ["refer 4711", "dial 4711"]),
    ],
)
def test_the_other_ways_never_send_replaces(setting, has_pbx, did):
    call = Call(setting, has_pbx).asks()
    call.control.refer_answered(603)
    assert call.target_says(200).wait(2).did == did


@pytest.mark.parametrize("setting", ["attended", "refer_or_bridge", "refer", "bridge"])
def test_an_emergency_is_referred_at_once_and_bridged_only_if_that_is_refused(setting):
    call = Call(setting).asks(EMERGENCY)
    assert call.did == ["refer 911"]
    call.control.refer_answered(403)
    assert call.did[-1] == "dial 911 as the caller"


@pytest.mark.parametrize(("wanted", "statuses"), [(PLAIN, ()), (PLAIN, (180,)), (ANNOUNCED, (180, 200))])
def test_a_cancelled_target_is_dropped_though_its_answer_is_on_the_way(wanted, statuses):
    call = Call().asks(wanted).target_says(*statuses)
    call.control.cancel_transfer()
    call.target_says(200).wait(5)
    assert (call.did[1:], call.sounds[-1]) == (["drop target"], ("ring", False))
    assert (call.results, call.ending) == ([Transfer.CANCELLED], None)


def test_a_target_that_has_answered_is_not_cancelled():
    call = Call().asks().target_says(180, 200)
    call.control.cancel_transfer()
    assert (call.results, call.wait(1.2).did[1:]) == ([Transfer.ANSWERED], ["replace"])


def test_a_cancelled_refer_is_waited_for_and_no_bridge_follows_it():
    call = Call("refer_or_bridge").asks()
    call.control.cancel_transfer()
    assert not call.results
    call.control.refer_answered(603)
    assert (call.results, call.did) == ([Transfer.CANCELLED], ["refer 4711"])


def test_an_operator_whom_the_pbx_denies_is_reported_and_still_tried_blind():
    operator = TransferRequest("100", cause="asked")
    call, bridged = (Call(setting).asks(operator).target_says(100, 404) for setting in ("attended", "bridge"))
    assert (call.told[-1], call.did[-1], call.results) == (("denied",), "refer 100", [])
    assert bridged.results == [Transfer.NO_SUCH_NUMBER]


def test_an_emergency_does_not_wait_for_a_ringing_target():
    assert Call().asks().target_says(180).asks(EMERGENCY).did[1:] == ["drop target", "refer 911"]


@pytest.mark.parametrize(
    ("key", "result"), [("1", Transfer.ANSWERED), ("2", Transfer.DECLINED), (None, Transfer.NO_ANSWER)]
)
def test_an_announced_call_is_joined_only_by_its_key(key, result):
    call = Call().asks(ANNOUNCED).target_says(180, 200).wait(10)
    assert [sound[0] for sound in call.sounds] == ["ring", "announce"] and not call.results
    call.control.target_key(key) if key else call.wait(6)
    assert call.results == [result]
    assert call.wait(1.2).did[-1] == ("replace" if key == "1" else "drop target")


def test_without_an_ack_the_caller_is_spoken_to_and_the_end_says_so(caplog):
    call = Call(acknowledged=False).wait(1.2)
    assert call.engines == [False]
    call.wait(31).control.disconnected("caller", 408)
    given_up = Call(acknowledged=False).wait(20)
    given_up.control.dismiss()
    assert call.ending == given_up.ending == "no_ack" and "sip.public_address" in caplog.text


@pytest.mark.parametrize(("seconds", "audio", "warns"), [(10, 0, True), (10, 101, False), (1, 0, False)])
def test_a_call_in_which_no_audio_came_is_logged(caplog, seconds, audio, warns):
    call = Call().wait(seconds)
    call.control.note_activity(Activity(audio=audio))
    call.control.disconnected("caller", 200)
    assert ("No audio came" in caplog.text) == warns


def test_a_transfer_outlives_its_engine():
    call = Call().asks(EMERGENCY)
    call.control.deserted()
    call.asks(TransferRequest("100")).control.refer_answered(202)
    call.control.refer_notified(200)
    assert (call.did, call.engines) == (["refer 911", "hang_up"], [False, True])


def test_a_bridge_is_built_again_by_the_next_media_process():
    call = Call("bridge").asks().target_says(200)
    call.control.media_lost()
    call.sounds.clear()
    call.wait(2).control.media_back()
    assert ("bridge",) in call.sounds and not call.wait(20).ending


def test_callers_are_released_if_no_media_process_comes_or_it_cannot_decrypt():
    call, encrypted = Call(), Call()
    call.control.media_lost()
    encrypted.control.media_back()
    encrypted.control.note_activity(Activity(undecrypted=200))
    assert call.wait(10).ending == encrypted.ending == "lost"


@pytest.mark.parametrize(
    ("cause", "words", "value"),
    [
        ("", "", None),
        ("not_found", "", "not_found"),
        ("asked", "Dr. O'Brien-Müller", 'asked;words="Dr. O’Brien-Müller"'),
        ("a\r\nb", 'x"\r\nVia: ${SHELL(id)} `y`; <z>\\', 'a__b;words="x Via SHELL id y z"'),
        ("asked", "a" * 5000, f'asked;words="{"a" * 100}"'),
    ],
)
def test_a_handovers_header_is_plain_text(cause, words, value):
    assert handover_headers(TransferRequest("100", cause=cause, words=words)).get(HANDOVER_HEADER) == value
