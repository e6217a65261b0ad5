import os
import threading
import time

import pytest

from namedial.app.server.errand import Abandoned, run_apart


def test_work_runs_in_another_process_and_its_errors_come_back():
    assert run_apart(os.getpid) != os.getpid()
    with pytest.raises(ValueError, match="many"):
        run_apart(int, "many")


def test_work_is_abandoned_when_the_server_stops():
    stop = threading.Event()
    stop.set()
    with pytest.raises(Abandoned):
        run_apart(time.sleep, 600, stop=stop)
