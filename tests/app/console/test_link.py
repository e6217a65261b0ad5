"""The link between the console's process and the server's."""

import threading
from multiprocessing import Pipe

import pytest

from namedial.app.console.line import link
from namedial.app.console.line.standing import NoAnswer
from namedial.app.errors import InputError


class SlowDesk:
    def __init__(self):
        self.go_on = threading.Event()
        self.asked = 0

    def standing(self):
        self.asked += 1
        return "well"

    def begin_trial(self, rate):
        self.go_on.wait()
        return f"at {rate}"

    def end_trial(self, trial):
        raise InputError(f"No {trial}.")


@pytest.fixture
def ends():
    ours, theirs = Pipe()
    desk = SlowDesk()
    thread = threading.Thread(target=link.answer_questions, args=[theirs, desk])
    thread.start()
    yield link.RemoteDesk(ours), desk
    desk.go_on.set()
    ours.close()
    thread.join()


def test_a_refusal_comes_through(ends):
    with pytest.raises(InputError, match="No such"):
        ends[0].end_trial("such")


def test_a_late_answer_is_not_taken_for_the_next(ends, monkeypatch):
    remote, desk = ends
    with monkeypatch.context() as patch, pytest.raises(NoAnswer):
        patch.setattr(link, "ANSWER_SECONDS", 0.01)
        remote.begin_trial(1)
    desk.go_on.set()
    assert remote.begin_trial(2) == "at 2"


def test_many_requests_are_one_question_to_the_server(ends, monkeypatch):
    remote, desk = ends
    monkeypatch.setattr(link, "FRESH_SECONDS", 600)
    assert {remote.standing() for _ in range(100)} == {"well"} and desk.asked == 1
