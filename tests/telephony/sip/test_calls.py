"""Taking and refusing calls: lines, sources, limits, CANCEL and session timers."""

import os
import signal
import socket
import uuid

import numpy as np
import pytest

from namedial.telephony.sip.message import Message

from ...rig.network import eventually
from ...rig.servers import ToyServer, raw_request
from ...rig.sipp import (
    CUE,
    HANG_UP,
    HUNG_UP,
    PCMU,
    Rtp,
    dial,
    expect,
    offer,
    pause,
    refused,
    reinvite,
    reply,
    request,
    with_keys,
)
from ...rig.sound import hear, tone

SDP = "Content-Type: application/sdp"
TIMER = ("Supported: timer", "Session-Expires: 90;refresher=uas")


@pytest.fixture(scope="module", autouse=True)
def long_call(network, tmp_path_factory):
    """Session timers cannot be shorter than 90 s, so this call runs beside the module's other tests."""
    with ToyServer(network, tmp_path_factory.mktemp("timer"), lines=1) as server:
        invite = dial(*TIMER, "Allow: INVITE, ACK, BYE, UPDATE")
        yield server.sipp("411", invite, expect("UPDATE"), reply("200 OK", *TIMER), HANG_UP)


@pytest.fixture(scope="module")
def guarded(network, tmp_path_factory):
    if not network.isolated:
        pytest.skip("needs several loopback addresses")
    limits = {
        "calls_per_source": 2,
        "calls_per_minute": 6,
        "silence_seconds": 2,
        "call_seconds": 4,
        "hold_seconds": 3,
    }
    settings = {
        "bind": "0.0.0.0",
        "lines": 4,
        "allowed_sources": ["127.0.0.0/29"],
        "outside_sources": ["127.0.0.3"],
        "inside_callers": r"\d{3}",
        "limits": limits,
    }
    with ToyServer(network, tmp_path_factory.mktemp("guarded"), **settings) as server:
        yield server


def test_thirty_lines_on_one_port_and_503_for_the_next(start_server):
    with start_server(lines=30, limits={"silence_seconds": 600}) as server:
        options = ["-m", 30, "-l", 30, "-r", 30, "-cid_str", "many-%u"]
        callers = server.sipp("brief", dial(), HUNG_UP, options=options)
        eventually(lambda: len(server.events("Played")) == 30, "thirty prompts")
        assert server.options() == 200  # one 503 would take the trunk out of service
        server.sipp("411", refused(503)).finish()
        eventually(lambda: server.status()["refused"] == {"full": 1})
        assert len(server.status()["calls"]) == 30
        assert not callers.received("SIP/2.0 503")


def test_a_line_is_free_the_moment_its_call_ends(server):
    server.sipp("411", dial(), HANG_UP, options=["-m", 40, "-l", 4, "-cid_str", "quick-%u"]).finish()


def test_without_a_working_engine_calls_and_options_get_503(server):
    assert server.options() == 200
    (server.folder / "broken").touch()
    assert server.options() == 503
    server.sipp("411", refused(503)).finish()
    (server.folder / "broken").unlink()
    server.sipp("411", dial(), HANG_UP).finish()


def test_an_engine_that_falls_far_behind_skips_the_calls_that_ended(server):
    peers = [server.sipp("stuck", dial(), pause(3), HANG_UP) for _ in range(2)]
    for peer in peers:
        peer.finish()
    eventually(lambda: not server.status()["calls"])
    (server.folder / "unstuck").touch()
    assert [(server.ending(peer), len(server.heard(peer))) for peer in peers] == [("caller", 0)] * 2


def all_four_lines_answer(server):
    options = ["-m", 4, "-l", 4, "-cid_str", f"{uuid.uuid4().hex}-%u"]
    return server.sipp("411", dial(), pause(0.3), HANG_UP, options=options).process.wait() == 0


def test_cancel_before_the_answer(server):
    """The SIP processes stand still until both requests wait for them, so that neither can come too late."""
    processes, statuses = server.children(), set()
    with server.network.socket() as udp:
        sdp = offer(port=9, host="[local_ip]").replace("[local_ip]", "127.0.0.1").replace("\n", "\r\n")
        invite = raw_request("INVITE", udp, SDP, call_id="cancelled", body=f"{sdp}\r\n".encode())
        head = invite.partition(SDP.encode())[0].replace(b"INVITE", b"CANCEL")
        for process in processes:
            os.kill(process, signal.SIGSTOP)
        for message in (invite, head + b"Content-Length: 0\r\n\r\n", raw_request("MESSAGE", udp)):
            udp.sendto(message, ("127.0.0.1", server.port))
        assert udp.recv(4096).startswith(b"SIP/2.0 405")
        for process in processes:
            os.kill(process, signal.SIGCONT)
        while len(statuses) < 2:
            if (response := Message.parse(udp.recv(4096))).status >= 200:
                statuses.add((response.method, response.status))
    assert statuses == {("CANCEL", 200), ("INVITE", 487)}
    assert not server.events("Started", call_id="cancelled")
    assert all_four_lines_answer(server)


def test_a_short_session_timer_is_corrected_and_the_call_goes_on(server):
    too_short = refused(422, "Supported: timer", "Session-Expires: 30")
    timer = ("Supported: timer", "Session-Expires: 90;refresher=uac")
    refresh = request("UPDATE", *timer) + expect(200)
    peer = server.sipp(
        "411", too_short, dial(*timer), refresh, reinvite(offer()), pause(0.3), HANG_UP
    ).finish()
    assert peer.received("SIP/2.0 200")[0].get("Session-Expires") == "90;refresher=uac"
    assert server.ending(peer) == "caller"


LONG_SDP = "".join(f"\na=candidate:{n} 1 UDP 2130706431 127.0.0.1 {9000 + n} typ host" for n in range(120))
LONG_HEADERS = {
    "unknown": [f"X-Trace-{n}: {'x' * 400}" for n in range(30)],
    "routes": [f"Record-Route: <sip:127.0.0.1:9;lr;state={'x' * 400}{n}>" for n in range(15)],
    "service routes": [f"Service-Route: <sip:p{n};lr>" for n in range(100)],
}


@pytest.mark.parametrize("long", [*LONG_HEADERS, "sdp", "multipart"])
def test_a_long_invite_gets_audio_and_keys(server, long):
    with server.network.socket() as rtp:
        body, kind = offer(with_keys(), port=rtp.getsockname()[1]), "application/sdp"
        if long == "sdp":
            body = body.replace(
                "\nm=audio", f"\nm=video 9 RTP/AVP 96\na=rtpmap:96 H264/90000{LONG_SDP}\nm=audio"
            )
        if long == "multipart":
            body = (
                f"--b\nContent-Type: text/xml\n\n{'<a/>' * 2000}\n--b\nContent-Type: {kind}\n\n{body}\n--b--"
            )
            kind = "multipart/mixed;boundary=b"
        headers = LONG_HEADERS.get(long, ())
        call = dial(*headers, body=body, kind=kind).replace("[routes]\n", "")
        peer = server.sipp("411", call, CUE, Rtp().silence(0.1).key("#"), HUNG_UP)
        hear(rtp)
        eventually(lambda: server.events("Started", call_id=peer.call_id))
        assert server.keys(peer.cue().finish()) == "#"
    assert len(peer.received("BYE")[0].all("Route")) == 15 * (long == "routes")


def test_a_message_past_the_limit_is_refused(server):
    with server.network.socket() as udp, server.network.socket(socket.SOCK_STREAM) as tcp:
        udp.sendto(raw_request("INVITE", udp, body=b"x" * 20_000), ("127.0.0.1", server.port))
        assert udp.recv(4096).startswith(b"SIP/2.0 513")
        tcp.connect(("127.0.0.1", server.port))
        tcp.sendall(raw_request("INVITE", tcp).replace(b"Content-Length: 0", b"Content-Length: 99999999"))
        assert tcp.recv(4096) == b""


def test_tcp_messages_may_be_split_and_joined_anywhere(server):
    with server.network.socket(socket.SOCK_STREAM) as tcp, tcp.makefile("rb") as replies:
        tcp.connect(("127.0.0.1", server.port))
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        tcp.sendall(b"\r\n\r\n")
        assert replies.readline() == b"\r\n"
        stream = b"".join(raw_request("OPTIONS", tcp, body=b"a\r\n\r\nb") for _ in range(3))
        for start in range(0, len(stream), 97):
            tcp.sendall(stream[start : start + 97])
        statuses = (line for line in replies if line.startswith(b"SIP/2.0"))
        assert [next(statuses) for _ in range(3)] == [b"SIP/2.0 200 OK\r\n"] * 3


def test_invites_that_pjsua2_cannot_read_hold_no_line(server):
    with server.network.socket() as udp:
        for header in [
            "Session-Expires: <<",
            "Expires: soon",
            "WWW-Authenticate: ,",
            "Min-SE: -",
            "Require: nothing",
        ] * 2:
            udp.sendto(raw_request("INVITE", udp, header, SDP, body=b"v=?"), ("127.0.0.1", server.port))
        udp.sendto(raw_request("MESSAGE", udp), ("127.0.0.1", server.port))
        eventually(lambda: udp.recv(4096).startswith(b"SIP/2.0 405"))
    eventually(lambda: all_four_lines_answer(server), "the freeing of the lines")
    assert server.status()["restarts"] == 0


def test_other_sources_get_no_reply(guarded):
    with (
        guarded.network.socket(host="127.0.0.9") as udp,
        guarded.network.socket(socket.SOCK_STREAM, "127.0.0.9") as tcp,
    ):
        for method in ("OPTIONS", "INVITE"):
            udp.sendto(raw_request(method, udp), ("127.0.0.1", guarded.port))
        tcp.connect(("127.0.0.1", guarded.port))
        eventually(lambda: guarded.status()["refused"].get("source") == 3)
        udp.settimeout(0.1)
        with pytest.raises(TimeoutError):
            udp.recv(4096)
    assert guarded.log.count("127.0.0.9") == 1


def test_outside_callers_are_known_by_source_or_number(guarded):
    callers = [("127.0.0.2", "100"), ("127.0.0.3", "100"), ("127.0.0.2", "+13035550100")]
    peers = [
        guarded.sipp("411", dial(), HANG_UP, host=host, caller=number).finish() for host, number in callers
    ]
    started = [guarded.wait_for("Started", call_id=peer.call_id) for peer in peers]
    assert [(each["source"], each["number"]) for each in started] == callers
    assert [each["outside"] for each in started] == [False, True, True]


def test_one_source_gets_only_its_share_of_lines_and_of_calls(guarded):
    holding = guarded.sipp(
        "411", dial(), HUNG_UP, host="127.0.0.4", options=["-m", 2, "-l", 2, "-cid_str", "share-%u"]
    )
    eventually(lambda: len(guarded.events("Started", source="127.0.0.4")) == 2)
    guarded.sipp("411", refused(503), host="127.0.0.4").finish()
    guarded.sipp(
        "411", dial(), HANG_UP, host="127.0.0.5", options=["-m", 6, "-l", 1, "-cid_str", "rate-%u"]
    ).finish()
    guarded.sipp("411", refused(503), host="127.0.0.5").finish()
    holding.finish()
    eventually(lambda: guarded.status()["refused"].keys() >= {"calls_per_source", "calls_per_minute"})


def test_dead_and_endless_calls_are_ended_by_the_wall_clock(guarded):
    hiss = Rtp().audio(np.random.default_rng(1).normal(0, 0.003, 6 * 8000).astype(np.float32))
    comfort_noise = Rtp()
    for count in range(30):
        comfort_noise.now = count * 0.2
        comfort_noise.add(13, b"\x46")
    peers = [
        guarded.sipp("411", dial(), hiss, HUNG_UP, host="127.0.0.6"),
        guarded.sipp(
            "411", dial(body=offer("0 13\na=rtpmap:13 CN/8000")), comfort_noise, HUNG_UP, host="127.0.0.6"
        ),
        guarded.sipp("411", dial(), Rtp().audio(tone(900, 6)), HUNG_UP, host="127.0.0.7"),
        guarded.sipp(
            "411", dial(), reinvite(offer(PCMU + "\na=inactive", version=2)), HUNG_UP, host="127.0.0.7"
        ),
    ]
    assert [guarded.ending(peer.finish()) for peer in peers] == ["silence", "silence", "too_long", "silence"]


def test_callers_who_vanish_leave_no_slot_taken(start_server):
    with start_server(
        lines=2, transfer="refer", calls_per_process=3, limits={"silence_seconds": 0.5}
    ) as server:
        gone = server.sipp("411", dial(), pause(60), options=["-m", 2, "-l", 2, "-cid_str", "gone-%u"])
        eventually(lambda: len(server.events("Started")) == 2)
        os.kill(gone.process.pid, signal.SIGKILL)
        eventually(lambda: len(server.events("HungUp", reason="silence")) == 2)
        again = ["-m", 2, "-l", 2, "-cid_str", "again-%u"]
        server.sipp("411", pause(3), dial(), HUNG_UP, options=again).finish()


def test_behind_nat_the_public_address_and_the_port_range_are_used(start_server):
    networks = {"local_networks": ["127.0.0.2"], "allowed_sources": ["127.0.0.0/30"]}
    with start_server(lines=1, public_address="127.0.0.77", rtp_ports=[16_100, 16_107], **networks) as server:
        if server.network.isolated:
            local = server.sipp("411", dial(), HANG_UP, host="127.0.0.2").finish().received("SIP/2.0 200")[0]
            assert b"c=IN IP4 127.0.0.1\r" in local.body and b"127.0.0.77" not in bytes(local)
        peer = server.sipp("411", dial(), HANG_UP, options=["-m", 6, "-l", 1, "-cid_str", "nat-%u"]).finish()
    answers = [message for message in peer.received("SIP/2.0 200") if message.body]
    assert {answer.get("Contact") for answer in answers} == {f"<sip:namedial@127.0.0.77:{server.port}>"}
    assert all(b"c=IN IP4 127.0.0.77" in answer.body for answer in answers)
    ports = {int(answer.body.partition(b"m=audio ")[2].split()[0]) for answer in answers}
    assert ports <= {16_100, 16_102, 16_104, 16_106}


def test_we_refresh_a_session_when_the_pbx_asks_us_to(long_call):
    assert "90" in long_call.finish().received("UPDATE")[0].get("Session-Expires")
