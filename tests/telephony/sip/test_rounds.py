import time

from namedial.telephony.sip.worker.rounds import Rounds


def test_the_round_that_is_under_way_does_not_end_the_wait(monkeypatch):
    rounds, counted = Rounds(), []
    rounds.count()
    monkeypatch.setattr(time, "sleep", lambda _: counted.append(rounds.count()))
    rounds.wait_for_new(patience=600)
    assert len(counted) == 2


def test_a_media_thread_that_stands_still_does_not_hold_the_process_for_ever(monkeypatch):
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(slept))
    Rounds().wait_for_new(patience=1)
    assert 1 <= sum(slept) < 1.1
