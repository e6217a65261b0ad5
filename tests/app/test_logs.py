"""The log, in a process of its own, as logging is set up once."""

import json
import subprocess
import sys

SCRIPT = """
import logging, sys
from namedial.app.logs import LogSettings, start_logging
from namedial.app.runtime.jobs import run_job
start_logging(LogSettings(format=sys.argv[1], level="warning"))
log = logging.getLogger("namedial.test")
log.info("too slight")
log.warning("Call %s", "one\\nERROR two")
if sys.argv[1] == "json":
    log.error("A fault", exc_info=ValueError("why"))
    run_job(log.warning, "From a child")
"""


def lines(form):
    return subprocess.run(
        [sys.executable, "-c", SCRIPT, form], capture_output=True, text=True
    ).stderr.splitlines()


def test_a_line_break_in_text_makes_no_second_entry():
    (line,) = lines("text")
    assert line.endswith("WARNING Call one\\nERROR two")


def test_json_has_one_object_a_line_from_child_processes_too():
    first, fault, child = map(json.loads, lines("json"))
    assert (first["level"], first["message"]) == ("warning", "Call one\nERROR two")
    assert (fault["exception"], child["message"]) == ("ValueError: why", "From a child")
