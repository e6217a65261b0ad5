import os
import signal
import threading
import time

import pytest

from namedial.app.runtime.jobs import JobOverdue, JobStopped, run_job
from namedial.app.runtime.process import ChildFailed
from namedial.db.importing.importer import NeedsForce, import_file
from namedial.db.listings.store import Store


def test_work_runs_in_another_process_and_its_errors_come_back():
    assert run_job(os.getpid) != os.getpid()
    with pytest.raises(ValueError, match="many"):
        run_job(int, "many")


def test_an_error_with_parameters_of_its_own_comes_back_whole(tmp_path):
    file, url = tmp_path / "staff.csv", f"sqlite:///{tmp_path}/listings.db"
    file.write_text("surname,given,number\nMeyer,Anna,2001\nLee,Kim,2002\n")
    with Store.open(url) as store:
        import_file(store, file)
    file.write_text("surname,given,number\nMeyer,Anna,2001\n")
    code = f"import_file(Store.open({url!r}), Path({str(file)!r}))"
    imports = "from namedial.db.importing.importer import import_file, Path, Store"
    with pytest.raises(NeedsForce, match="remove 1 of the 2") as raised:
        run_job(exec, f"{imports}\n{code}", {})
    assert [listing.surname for listing in raised.value.report.removed] == ["Lee"]


def test_a_killed_process_is_an_error_that_names_the_likely_cause():
    with pytest.raises(ChildFailed, match="out of memory"):
        run_job(signal.raise_signal, signal.SIGKILL)


def test_work_is_abandoned_when_it_is_told_to_stop():
    (stop := threading.Event()).set()
    with pytest.raises(JobStopped):
        run_job(time.sleep, 600, stop=stop)


def test_a_hung_process_is_killed_at_its_limit():
    with pytest.raises(JobOverdue, match="raise_signal did not end"):
        run_job(signal.raise_signal, signal.SIGSTOP, limit=0.3)
