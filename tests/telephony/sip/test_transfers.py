"""Transfers by REFER and by bridge, and all the ways in which a PBX lets them fail."""

import hashlib
import re

import pytest

from namedial.telephony.caller.media import HEADER, encode
from namedial.telephony.sip.message import Message, uri_of, user_of

from ...rig.baresip import Baresip
from ...rig.network import eventually
from ...rig.servers import ToyServer, raw_request
from ...rig.sipp import (
    ACCEPT_REFER,
    CUE,
    HANG_UP,
    HUNG_UP,
    TRANSFERRED,
    TRYING,
    Sipp,
    dial,
    expect,
    notify,
    offer,
    pause,
    refused,
    reply,
    request,
)
from ...rig.sound import hear, tone

PASSWORD = "correct horse"
CHALLENGE = 'WWW-Authenticate: Digest realm="pbx", nonce="n0"'
TAG = ";tag=target"


def results(server, peer):
    server.ending(peer)
    return [event["result"] for event in server.events("Transferred", call_id=peer.call_id)]


def is_signed(message):
    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    fields = dict(re.findall(r'(\w+)="([^"]*)"', message.get("Authorization")))
    return fields["response"] == md5(
        f"{md5(f'411:pbx:{PASSWORD}')}:n0:{md5(message.method + ':' + fields['uri'])}"
    )


@pytest.fixture(scope="module")
def trunk(network, tmp_path_factory):
    """A server whose PBX, at `pbx_port`, is where bridges lead."""
    port = network.port()
    account = {"server": f"127.0.0.1:{port}", "user": "411", "password": PASSWORD, "extension": False}
    plan = {
        "region": "US",
        "rules": [{"match": r"\+1303555(\d{4})", "dial": r"7\1"}],
        "allowed": [r"\d{4,5}"],
    }
    settings = {"lines": 2, "account": account, "dial_plan": plan, "limits": {"ring_seconds": 3}}
    settings["transfer"] = "refer_or_bridge"
    with ToyServer(network, tmp_path_factory.mktemp("trunk"), **settings) as server:
        server.pbx_port = port
        yield server
    assert PASSWORD not in server.log and "Traceback" not in server.log


def target(trunk, *steps):
    return Sipp(trunk.network, trunk.folder, None, "target", *steps, port=trunk.pbx_port)


def answers(body=offer()):  # noqa: B008
    return expect("INVITE", 'rrs="true"') + reply("200 OK", body=body, tag=TAG) + expect("ACK")


def refuses_refer(status="603 Decline"):
    return expect("REFER") + reply(status)


@pytest.mark.parametrize("transport", ["u1", "t1"], ids=["udp", "tcp"])
def test_refer_names_the_number_unchanged_and_frees_the_line(server, transport):
    peer = server.sipp("to-+13035550100", dial(), TRANSFERRED, options=["-t", transport]).finish()
    refer = peer.received("REFER")[0]
    parameter = ";transport=tcp" * (transport == "t1")
    assert refer.get("Refer-To") == f"<sip:+13035550100@127.0.0.1:{peer.port}{parameter}>"
    assert len(refer.all("Via")) == 1 and not refer.all("Route")
    assert ("transport=tcp" in refer.get("Contact")) == (transport == "t1")
    assert results(server, peer) == ["unknown"] and server.ending(peer) == "transferred"
    eventually(lambda: not server.status()["calls"])


def test_a_softphone_follows_the_transfer(server):
    phone = Baresip(server.network, server.folder, f"sip:to-4711@127.0.0.1:{server.port}")
    phone.wait_for("INVITE sip:4711@127.0.0.1")
    phone.quit()


def test_no_bye_goes_out_before_the_final_notify_even_if_the_engine_has_left(server):
    steps = [dial(), ACCEPT_REFER, notify("180 Ringing"), pause(1), notify("200 OK"), HUNG_UP]
    server.sipp("to-4711-impatient", *steps).finish()


def test_a_pbx_that_takes_the_call_away_at_once_has_transferred_it(server):
    assert results(server, server.sipp("to-4711", dial(), ACCEPT_REFER, HANG_UP).finish()) == ["unknown"]


@pytest.mark.parametrize(
    ("status", "result"),
    [("486 Busy Here", "busy"), ("480 Unavailable", "no_answer"), ("404 Not Found", "no_such_number")],
)
def test_after_a_failed_transfer_the_caller_still_hears_us(server, status, result):
    with server.network.socket() as rtp:
        steps = [dial(body=offer(port=rtp.getsockname()[1])), ACCEPT_REFER, notify(status), HUNG_UP]
        peer = server.sipp("to-4711", *steps)
        hear(rtp)
    assert results(server, peer.finish()) == [result]


def test_a_failure_that_overtakes_the_202_is_no_refusal_to_be_bridged(server):
    peer = server.sipp("to-4711", dial(), expect("REFER"), notify("486 Busy Here"), HUNG_UP).finish()
    assert results(server, peer) == ["busy"]


def test_a_transfer_that_is_never_reported_times_out(trunk):
    peer = trunk.sipp("to-4711", dial(), ACCEPT_REFER, notify("100 Trying"), HUNG_UP).finish()
    assert results(trunk, peer) == ["no_answer"]


def test_a_challenged_refer_is_authenticated_and_follows_the_dial_plan(trunk):
    challenge = expect("REFER") + reply("401 Unauthorized", CHALLENGE)
    peer = trunk.sipp("to-3035550100", dial(), challenge, TRANSFERRED).finish()
    signed = peer.received("REFER")[-1]
    assert is_signed(signed)
    assert signed.get("Refer-To") == f"<sip:70100@127.0.0.1:{trunk.pbx_port}>"
    assert results(trunk, peer) == ["unknown"]


def test_a_number_that_the_dial_plan_forbids_is_not_dialled(trunk):
    peer = trunk.sipp("to-+19005550100", dial(), HUNG_UP).finish()
    assert results(trunk, peer) == ["forbidden"]


def test_a_refused_refer_is_bridged_with_audio_both_ways(trunk):
    with trunk.network.socket() as caller_rtp, trunk.network.socket() as target_rtp:
        challenge = expect("INVITE") + reply("401 Unauthorized", CHALLENGE, tag=TAG) + expect("ACK")
        callee = target(trunk, challenge, answers(offer(port=target_rtp.getsockname()[1])), HUNG_UP)
        steps = [dial(body=offer(port=caller_rtp.getsockname()[1])), refuses_refer(), CUE, HANG_UP]
        peer = trunk.sipp("to-4711", *steps)
        trunk.wait_for("Transferred", call_id=peer.call_id, result="answered")
        for speaker, listener, pitch in ((caller_rtp, target_rtp, 900), (target_rtp, caller_rtp, 700)):
            ours = speaker.recvfrom(2000)[1]
            for count in range(15):
                speaker.sendto(HEADER.pack(0x80, 0, count, 160 * count, 1) + encode(tone(pitch, 0.02)), ours)
            hear(listener, pitch)
        eventually(lambda: [call["state"] for call in trunk.status()["calls"]] == ["bridged"])
        peer.cue().finish()
    invite = callee.finish().received("INVITE")[-1]
    assert invite.uri == f"sip:4711@127.0.0.1:{trunk.pbx_port}" and is_signed(invite)
    assert not invite.get("P-Asserted-Identity") and "100@" not in invite.get("From")


@pytest.mark.parametrize("status", ["404 Not Found", "405 Method Not Allowed", "501 Not Implemented"])
def test_a_busy_target_of_a_bridge_gives_the_caller_back(trunk, status):
    callee = target(trunk, expect("INVITE"), reply("486 Busy Here", tag=TAG), expect("ACK"))
    peer = trunk.sipp("to-4711", dial(), refuses_refer(status), HUNG_UP)
    callee.finish()
    assert results(trunk, peer.finish()) == ["busy"]


def test_a_wrong_password_does_not_loop(trunk):
    challenge = expect("REFER") + reply("401 Unauthorized", CHALLENGE)
    callee = target(trunk, expect("INVITE"), reply("302 Moved Temporarily", tag=TAG), expect("ACK"))
    peer = trunk.sipp("to-4711", dial(), challenge, challenge, HUNG_UP)
    callee.finish()
    assert results(trunk, peer.finish()) == ["failed"]  # nor is a redirect followed


def test_a_caller_who_gives_up_cancels_the_ringing_target(trunk):
    terminated = reply("487 Request Terminated", tag=TAG).replace(
        "[last_CSeq:]", "CSeq: [last_cseq_number] INVITE"
    )
    cancelled = expect("CANCEL") + reply("200 OK", tag=TAG) + terminated + expect("ACK")
    callee = target(trunk, expect("INVITE"), reply("180 Ringing", tag=TAG), cancelled)
    peer = trunk.sipp("to-4711", dial(), refuses_refer(), CUE, HANG_UP)
    eventually(lambda: callee.received("INVITE"))
    peer.cue().finish()
    callee.finish()


def test_a_bridge_ends_when_the_target_hangs_up(trunk):
    bye = request("BYE").replace(
        "From: <sip:[caller]@[local_ip]>;tag=[pid]-[call_number]", f"From: <sip:4711@x>{TAG}"
    )
    bye = bye.replace("To: <sip:[service]@[remote_ip]:[remote_port]>[peer_tag_param]", "To: [$us]")
    keep_from = '><action><ereg regexp=".*" search_in="hdr" header="From:" assign_to="us"/></action></recv>'
    callee = target(trunk, answers().replace("/>", keep_from, 1), pause(0.5), bye, expect(200))
    peer = trunk.sipp("to-4711", dial(), refuses_refer(), HUNG_UP).finish()
    callee.finish()
    assert results(trunk, peer) == ["answered"]
    eventually(lambda: not trunk.status()["calls"])


def test_every_line_can_be_bridged_at_once(trunk):
    options = ["-m", 2, "-cid_str", "%u"]
    callee = Sipp(
        trunk.network, trunk.folder, None, "x", answers(), HUNG_UP, port=trunk.pbx_port, options=options
    )
    peers = [trunk.sipp("to-4711", dial(), refuses_refer(), CUE, HANG_UP) for _ in range(2)]
    eventually(lambda: [call["state"] for call in trunk.status()["calls"]] == ["bridged"] * 2)
    assert [results(trunk, peer.cue().finish()) for peer in peers] == [["answered"]] * 2
    callee.finish()


def second_call(server, pbx, *headers):
    """Our INVITE to the target of a call that comes from that socket."""
    sdp = offer(port=9, host="[local_ip]").replace("[local_ip]", "127.0.0.1").encode()
    data = raw_request("INVITE", pbx, "Content-Type: application/sdp", *headers, body=sdp)
    data = data.replace(b"sip:411@", b"sip:to-4711@").replace(b"From: ", 'From: "Jörg" '.encode())
    pbx.sendto(data, ("127.0.0.1", server.port))
    while (message := Message.parse(pbx.recv(4096))).status:
        ack = Message.parse(data.replace(b"INVITE", b"ACK"))
        ack.replace("To", message.get("To"))
        if message.status == 200:
            pbx.sendto(bytes(Message(ack.first_line, ack.headers)), ("127.0.0.1", server.port))
    return message


def test_with_an_account_a_bridge_shows_the_caller_but_not_in_from(start_server, network):
    port = network.port()
    login = {"server": f"127.0.0.1:{port}", "user": "411", "extension": False}
    with (
        start_server(lines=1, transfer="bridge", show_caller=True, account=login) as server,
        network.socket(port=port) as pbx,
    ):
        invite = second_call(server, pbx)
    assert f'P-Asserted-Identity: "Jörg" <sip:probe@127.0.0.1:{port}>'.encode() in bytes(invite)
    assert user_of(uri_of(invite.get("From"))) == "411"


@pytest.mark.parametrize("privacy", ["off", "full"])
def test_the_target_sees_the_caller_unless_freeswitch_says_that_it_is_withheld(server, privacy):
    with server.network.socket() as pbx:
        party = f"Remote-Party-ID: <sip:probe@a>;party=calling;privacy={privacy}"
        invite = second_call(server, pbx, "User-Agent: FreeSWITCH", party)
        pbx.sendto(bytes(invite.reply(486, "Busy Here")), ("127.0.0.1", server.port))
    assert [part in bytes(invite) for part in ("Jörg".encode(), b"sip:probe@")] == [privacy == "off"] * 2


def test_a_caller_cannot_make_us_dial(trunk):
    with trunk.network.socket(port=trunk.pbx_port) as pbx:
        victim = f"sip:19005550100@127.0.0.1:{trunk.pbx_port}"
        steps = [
            dial(f"Call-Info: <{victim}>", f"Diversion: <{victim}>", f"Reply-To: <{victim}>"),
            request("REFER", f"Refer-To: <{victim}>") + expect(603),
            request("INVITE", "Replaces: [call_id];to-tag=1;from-tag=2", body=offer()) + TRYING + expect(603),
            HANG_UP,
        ]
        trunk.sipp("411", *steps).finish()
        trunk.sipp("411", refused(603, "Replaces: other;to-tag=1;from-tag=2")).finish()
        contact = "<sip:[caller]@[local_ip]:[local_port];transport=[transport]>"
        trunk.sipp("to-4711", dial().replace(contact, f"<{victim}>"), ACCEPT_REFER, HANG_UP).finish()
        pbx.settimeout(0.2)
        with pytest.raises(TimeoutError):
            pbx.recv(4096)
