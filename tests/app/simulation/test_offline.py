import numpy as np
import pytest
import soundfile

from namedial.app.simulation.offline import RecordedLine
from namedial.recognizer.errors import RecognizerError

NEAR, FAR = np.random.default_rng(0).uniform(-0.3, 0.3, (2, 8000)).astype(np.float32)
SILENT = np.zeros(8000, np.float32)


@pytest.fixture
def opened(tmp_path):
    def opened(*channels, **options):
        soundfile.write(tmp_path / "call.wav", np.stack(channels, axis=1), 8000, subtype="FLOAT")
        return RecordedLine.open(tmp_path / "call.wav", **options)

    return opened


@pytest.mark.parametrize(
    ("channels", "chosen", "has_far_side"),
    [
        ((NEAR,), None, False),
        ((NEAR, FAR), None, True),
        ((FAR, NEAR), 2, True),
        ((SILENT, NEAR), None, False),
        ((NEAR, NEAR / 2), None, False),
    ],
)
def test_the_caller_is_found_among_the_channels(opened, channels, chosen, has_far_side):
    audio = opened(*channels, channel=chosen).receive()
    assert np.array_equal(audio.samples, NEAR[: len(audio.samples)])
    assert (audio.played is not None) == has_far_side


def test_a_channel_that_is_not_there_is_an_error(opened):
    with pytest.raises(RecognizerError, match="no channel 2"):
        opened(NEAR, channel=2)
