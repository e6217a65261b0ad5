"""The files in deploy/."""

import re
import subprocess
import sys
from pathlib import Path

from ...rig.network import program

UNIT = Path(__file__).resolve().parents[3] / "deploy/namedial.service"
WORST_EXPOSURE = 20  # of 100


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit, analyze = tmp_path / UNIT.name, program("systemd-analyze")
    unit.write_text(re.sub(r"ExecStart=\S+", f"ExecStart={sys.executable}", UNIT.read_text()))
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and UNIT.name not in verified.stderr, verified.stderr
    command = [analyze, "security", "--offline=true", f"--threshold={WORST_EXPOSURE}", unit]
    rated = subprocess.run(command, capture_output=True, text=True)
    assert rated.returncode == 0, rated.stdout + rated.stderr
