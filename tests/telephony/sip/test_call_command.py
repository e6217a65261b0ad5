"""`namedial call` against our switchboard and against SIPp."""

import os

import pytest
import soundfile

from ...rig.servers import NAMEDIAL
from ...rig.sipp import Sipp, expect, reply
from ...rig.sound import TOY_PITCH, seconds_of, tone


def call(network, *arguments):
    return network.run([*NAMEDIAL, "call", *arguments], env={**os.environ, "NAMEDIAL_VOICE": "espeak"})


def test_turns_come_in_order_and_the_call_is_saved(server, tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(900, 0.6), 8000)
    uri = f"sip:echo@127.0.0.1:{server.port}"
    turns = ["--play", tmp_path / "tone.wav", "--say", "Lee", "--key", "1", "2#"]
    result = call(server.network, uri, *turns, "--save", tmp_path / "call.wav")
    happenings = [line.split()[2] for line in result.stdout.splitlines() if "heard" not in line]
    assert happenings == ["answered", "played", "said", "pressed", "pressed", "the"], result
    call_id = server.wait_for("Started", dialled="echo")["call_id"]
    assert [event["key"] for event in server.events("Digit", call_id=call_id)] == ["1", "2", "#"]
    caller, other = soundfile.read(tmp_path / "call.wav", dtype="float32")[0].T
    assert seconds_of(900, caller) > 0.5 and seconds_of(TOY_PITCH, other) > 0.5 and not seconds_of(900, other)


def test_a_transfer_is_reported_and_not_followed(server):
    result = call(server.network, "--key", "1", f"sip:to-4711@127.0.0.1:{server.port}")
    assert result.returncode == 0 and "transferred to sip:4711@" in result.stdout
    call_id = server.wait_for("Started", dialled="to-4711")["call_id"]
    assert server.wait_for("HungUp", call_id=call_id)["reason"] == "transferred"


def test_a_refusal_by_another_server_is_one_message(network, tmp_path):
    pbx = Sipp(
        network, tmp_path, None, "x", expect("INVITE"), reply("486 Busy Here", tag=";tag=1"), expect("ACK")
    )
    result = call(network, f"sip:411@127.0.0.1:{pbx.port}", "--key", "1")
    assert result.returncode == 2 and result.stderr.endswith("refused with 486 Busy Here.\n")
    pbx.finish()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["{nobody}", "--key", "1"], "nobody answers"),
        (["411", "--key", "1"], "not a SIP address"),
        (["{nobody}"], "something to do"),
        (["{nobody}", "--key", "x"], "keypad"),
        (["{nobody}", "--play", "missing.wav"], "missing.wav"),
        (["{nobody}", "--key", "1", "--save", "missing/call.wav"], "--save"),
    ],
)
def test_a_mistake_is_one_message(network, arguments, message):
    nobody = f"sip:411@127.0.0.1:{network.port()}"
    result = call(network, *(argument.format(nobody=nobody) for argument in arguments))
    assert result.returncode == 2 and message in result.stderr and len(result.stderr.splitlines()) == 1
