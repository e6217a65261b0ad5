"""Processes that die or hang, an engine that raises, and the server's own end."""

import os
import signal
import subprocess

import pytest

from ...rig.network import PATIENCE, eventually
from ...rig.sipp import CUE, HANG_UP, HUNG_UP, dial, offer, pause, refused
from ...rig.sound import hear


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
def test_a_lost_process_is_replaced_and_only_its_callers_are_hung_up_on(start_server, fault):
    with start_server(lines=4) as server:
        peers = [server.sipp("411", dial(), HUNG_UP) for _ in range(2)]
        eventually(lambda: len(server.events("Started")) == 2)
        os.kill(server.children("sip.worker")[0], fault)
        lost_id = server.wait_for("HungUp", reason="lost")["call_id"]
        lost, kept = sorted(peers, key=lambda peer: peer.call_id != lost_id)
        lost.finish()
        eventually(lambda: server.status()["restarts"] == 1 and server.status()["processes"] == 2)
        server.sipp(
            "411", dial(), pause(0.5), HANG_UP, options=["-m", 3, "-l", 3, "-cid_str", "new-%u"]
        ).finish()
        so_far = len(server.heard(kept))
        eventually(lambda: len(server.heard(kept)) > so_far)
        assert not server.events("HungUp", call_id=kept.call_id)


def test_after_the_media_process_dies_its_successor_goes_on_at_the_same_port(start_server):
    with start_server(lines=1) as server, server.network.socket() as rtp:
        peer = server.sipp("411", dial(body=offer(port=rtp.getsockname()[1])), CUE, HANG_UP)
        ours = hear(rtp)
        os.kill(server.children("telephony.media")[0], signal.SIGKILL)
        server.wait_for("HungUp", call_id=peer.call_id, reason="lost")
        rtp.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                rtp.recv(2000)
        rtp.settimeout(PATIENCE)
        server.wait_for("Started", call_id=peer.call_id, resumed=True)
        assert hear(rtp) == ours
        peer.cue().finish()


def test_sigterm_drains_and_leaves_no_child(start_server):
    with start_server(lines=4, limits={"drain_seconds": 4}) as server:
        brief, endless = server.sipp("411", dial(), CUE, HANG_UP), server.sipp("411", dial(), HUNG_UP)
        eventually(lambda: len(server.events("Started")) == 2)
        children = server.children()
        os.killpg(server.process.pid, signal.SIGTERM)  # to all of them, as systemd does
        eventually(lambda: server.options() == 503)
        server.sipp("411", refused(503)).finish()
        assert [server.ending(peer.finish()) for peer in (brief.cue(), endless)] == ["caller", "shutdown"]
        assert server.process.wait() == 0
        assert len(children) == 3 and not any(map(is_alive, children))


def test_an_engine_that_raises_costs_one_call_and_a_killed_server_s_callers_get_a_bye(start_server):
    with start_server(lines=4) as server:
        server.sipp("fail", dial(), HUNG_UP).finish()
        assert "the engine is broken" in server.log
        peers = [server.sipp("411", dial(), HUNG_UP) for _ in range(3)]
        eventually(lambda: len(server.events("Started")) == 4)
        children = server.children()
        server.process.kill()
        for peer in peers:
            peer.finish()
        eventually(lambda: not any(map(is_alive, children)), "the children's end")


def test_a_deserted_call_is_handed_over_once_more(server):
    peer = server.sipp("deserting", dial(), HUNG_UP).finish()
    assert [each["resumed"] for each in server.events("Started", call_id=peer.call_id)] == [False, True]
