"""baresip, a real softphone, with a file for its microphone."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr

from .network import PATIENCE, eventually, program

MODULES = ("stdio", "g711", "g722", "aufile", "aubridge", "sndfile", "srtp", "account", "menu")


class Baresip:
    """Dials at once. `account` holds parameters such as ;audio_codecs=PCMA, `settings` lines of config."""

    def __init__(self, network, folder, uri, speech=(), account="", rate=8000, settings=()):
        binary = program("baresip")
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        # The call ends with the file.
        microphone = np.concatenate(
            [np.asarray(speech, np.float32), np.zeros(round(PATIENCE * 8000), np.float32)]
        )
        soundfile.write(self._folder / "in.wav", soxr.resample(microphone, 8000, rate), rate, "PCM_16")
        config = [
            f"module_path {Path(binary).parents[1]}/lib/baresip/modules",
            f"sip_listen 127.0.0.1:{network.port()}",
            "net_interface 127.0.0.1",
            f"audio_source aufile,{self._folder}/in.wav",
            "audio_player aubridge,nowhere",
            "audio_alert aubridge,nowhere",
            f"snd_path {self._folder}",
            *settings,
            *(f"module {name}.so" for name in MODULES),
        ]
        (self._folder / "config").write_text("\n".join(config) + "\n")
        (self._folder / "accounts").write_text(f"<sip:phone@127.0.0.1>;regint=0{account}\n")
        with (self._folder / "log").open("w") as log:
            self.process = network.start(
                [binary, "-4", "-s", "-f", self._folder, "-e", f"/dial {uri}", "-t", round(2 * PATIENCE)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
            )

    @property
    def log(self):
        return (self._folder / "log").read_text(errors="replace")

    def wait_for(self, text):
        eventually(lambda: text in self.log, f"{text!r} in baresip's log")

    def type(self, text):
        self.process.stdin.write(text.encode())
        self.process.stdin.flush()

    def quit(self):
        """Hang up, and return what was heard with its rate."""
        self.process.terminate()
        self.process.wait(PATIENCE)
        self.process.stdin.close()
        return soundfile.read(next(self._folder.glob("*-dec.wav")), dtype="float32")
