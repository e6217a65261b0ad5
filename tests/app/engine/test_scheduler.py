import threading
import time

from namedial.app.engine.metering import Meter
from namedial.app.engine.scheduler import Scheduler, Work

from ...rig.network import eventually


def queue_up(scheduler, done, name, work, arrived):
    def run():
        scheduler.follow(arrived)
        with scheduler.core(work):
            done.append(name)

    waiting = len(scheduler._core.waiting)
    (thread := threading.Thread(target=run)).start()
    eventually(lambda: len(scheduler._core.waiting) > waiting, "a place in the queue")
    return thread


def test_work_is_done_by_its_deadline_and_not_in_the_order_of_asking():
    scheduler, done, now = Scheduler(), [], time.monotonic()
    asked = {
        "speaking": (Work.HEARING, now),
        "pausing": (Work.PAUSE, now + 0.1),
        "reply": (Work.REPLY, now + 0.1),
        "far behind": (Work.HEARING, now - 1),
    }
    with scheduler.core(Work.HEARING):
        threads = [queue_up(scheduler, done, name, *job) for name, job in asked.items()]
        assert not done
    for thread in threads:
        thread.join()
    assert done == ["far behind", "reply", "pausing", "speaking"]


def test_a_sentence_is_due_when_the_sound_before_it_ends():
    def speak(name, sound_end):
        scheduler.follow(now)
        scheduler.sound_until(sound_end)
        with scheduler.voice():
            done.append(name)

    scheduler, done, now = Scheduler(), [], time.monotonic()
    threads = [threading.Thread(target=speak, args=job) for job in (("later", now + 2), ("silent", now))]
    with scheduler.core(Work.HEARING):
        with scheduler.voice():  # not a live call's
            done.append("rehearsal")
        for thread in threads:
            thread.start()
        eventually(lambda: len(scheduler._core.waiting) == 2, "places in the queue")
        threads.append(queue_up(scheduler, done, "speaking", Work.HEARING, now))
    for thread in threads:
        thread.join()
    assert done == ["rehearsal", "silent", "speaking", "later"]


def test_other_calls_are_heard_while_one_waits_for_its_transcript():
    scheduler, done = Scheduler(), []
    with scheduler.core(Work.REPLY):
        other = queue_up(scheduler, done, "other", Work.HEARING, None)
        with scheduler.aside():
            other.join()
            assert scheduler.pace().busy > 0
    assert done == ["other"] and scheduler.pace()[1:] == (0, 0)


def test_a_live_call_does_not_wait_in_line_for_its_transcript_without_end(monkeypatch):
    def ask():
        scheduler.follow(time.monotonic())
        with scheduler.core(Work.REPLY), scheduler.aside() as go_on:
            given.append(go_on)

    monkeypatch.setattr("namedial.app.engine.scheduler.ASIDE_PATIENCE", 0.01)
    scheduler, given = Scheduler(), []
    with scheduler.core(Work.REPLY), scheduler.aside():
        (thread := threading.Thread(target=ask)).start()
        thread.join()
    ask()
    assert given == [False, True]


def test_only_waiting_in_the_queue_makes_a_worker_late():
    scheduler = Scheduler()
    with scheduler.core(Work.REPLY):
        thread = queue_up(scheduler, [], "behind by itself", Work.REPLY, time.monotonic() - 1000)
        assert 0 < scheduler.pace().late < 500
    thread.join()


def test_a_worker_that_the_machine_gives_little_cpu_reports_a_low_speed(monkeypatch):
    scheduler, wall, cpu = Scheduler(), [time.monotonic()], [0.0]
    monkeypatch.setattr("namedial.app.engine.scheduler.time", Clocks(wall, cpu))
    for _ in range(100):
        with scheduler.core(Work.HEARING):
            wall[0], cpu[0] = wall[0] + 0.2, cpu[0] + 0.05
    assert 0.25 <= scheduler.pace().speed < 0.35
    wall[0] += 60
    assert scheduler.pace().speed == 1


def test_work_that_only_helps_is_left_out_while_live_calls_keep_a_worker_busy(monkeypatch):
    def is_done(needed):
        with scheduler.core(Work.REPLY), scheduler.aside(needed) as go_on:
            return go_on

    scheduler, wall = Scheduler(), [time.monotonic()]
    monkeypatch.setattr("namedial.app.engine.scheduler.time", Clocks(wall, wall))
    with scheduler.core(Work.HEARING):
        wall[0] += 5
    assert is_done(needed=False)  # a recording gives the same result at any speed
    scheduler.follow(wall[0])
    assert is_done(needed=True) and not is_done(needed=False)
    wall[0] += 10
    assert is_done(needed=False)


class Clocks:
    def __init__(self, wall, cpu):
        self.monotonic, self.process_time = (lambda: wall[0]), (lambda: cpu[0])


def test_calls_share_the_cpu_of_the_voice_but_not_that_of_loading(line, monkeypatch):
    monkeypatch.setattr("namedial.app.engine.metering.time", Clocks([0.0], cpu := [0.0]))
    meter = Meter()
    one, other = meter.add(line(1.0)), meter.add(line(1.0))
    one.thread_cpu, other.thread_cpu, cpu[0] = 0.25, 0.75, 2.0
    meter.read(only_needed=True)
    assert (one.usage.cpu, other.usage.cpu) == (0.5, 1.5)
    one.thread_cpu, cpu[0] = 0.5, 9.0
    meter.read(only_needed=False)
    assert (one.usage.cpu, other.usage.cpu) == (0.75, 1.5)
    cpu[0] = 10.0  # both wait for another thread
    meter.read(only_needed=True)
    assert (one.usage.cpu, other.usage.cpu) == (1.25, 2.0)
