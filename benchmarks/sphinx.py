"""PocketSphinx as a peer: its US English model with a grammar of the spelled names."""

from collections.abc import Sequence

import numpy as np
import soxr

from namedial.recognizer.audio import RATE, Samples

SPHINX_RATE = 16_000


class Sphinx:
    """The grammar is a letter tree, and the lattice pass is off: both make it much quicker."""

    def __init__(self, names: Sequence[str]) -> None:
        from pocketsphinx import Decoder

        self._decoder = Decoder(lm=None, bestpath=False, loglevel="FATAL")
        self._names = {"".join(filter(str.isalpha, name.lower())): name for name in names}
        nodes: dict[str, int] = {"": 0}
        arcs = []
        for name in self._names:
            for length in range(1, len(name)):
                if name[:length] not in nodes:
                    nodes[name[:length]] = len(nodes) + 1
                    arcs.append(
                        (nodes[name[: length - 1]], nodes[name[:length]], 1.0, f"{name[length - 1]}.")
                    )
            arcs.append((nodes[name[:-1]], 1, 1.0, f"{name[-1]}."))
        self._decoder.add_fsg("names", self._decoder.create_fsg("names", 0, 1, arcs))
        self._decoder.activate_search("names")

    def __call__(self, samples: Samples) -> str:
        audio = np.clip(soxr.resample(samples, RATE, SPHINX_RATE), -1, 1) * 32767
        self._decoder.start_utt()
        self._decoder.process_raw(audio.astype("<i2").tobytes(), full_utt=True)
        self._decoder.end_utt()
        heard = self._decoder.hyp()
        return self._names.get("".join(filter(str.isalpha, heard.hypstr)), "") if heard else ""
