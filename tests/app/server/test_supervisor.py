import asyncio
import os
import signal
import time
from concurrent.futures import CancelledError

import pytest

from namedial.app.runtime.supervisor import ChildFailed, Supervisor, run_apart
from namedial.db.importing.importer import NeedsForce, import_file
from namedial.db.listings.store import Store


def test_work_runs_in_another_process_and_its_errors_come_back():
    assert run_apart(os.getpid) != os.getpid()
    with pytest.raises(ValueError, match="many"):
        run_apart(int, "many")


def test_an_error_with_parameters_of_its_own_comes_back_whole(tmp_path):
    file, url = tmp_path / "staff.csv", f"sqlite:///{tmp_path}/listings.db"
    file.write_text("surname,given,number\nMeyer,Anna,2001\nLee,Kim,2002\n")
    with Store.open(url) as store:
        import_file(store, file)
    file.write_text("surname,given,number\nMeyer,Anna,2001\n")
    code = f"import_file(Store.open({url!r}), Path({str(file)!r}))"
    imports = "from namedial.db.importing.importer import import_file, Path, Store"
    with pytest.raises(NeedsForce, match="remove 1 of the 2") as raised:
        run_apart(exec, f"{imports}\n{code}", {})
    assert [listing.surname for listing in raised.value.report.removed] == ["Lee"]


def test_a_killed_process_is_an_error_that_names_the_likely_cause():
    with pytest.raises(ChildFailed, match="out of memory"):
        run_apart(signal.raise_signal, signal.SIGKILL)


def test_work_is_abandoned_when_the_server_stops():
    with Supervisor() as supervisor:
        work = asyncio.run_coroutine_threadsafe(supervisor.apart(time.sleep, 600), supervisor.loop)
        supervisor.run(asyncio.sleep(0))
    with pytest.raises(CancelledError):
        work.result(60)
