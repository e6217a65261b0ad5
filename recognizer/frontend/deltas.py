"""The slopes of features over time."""

import numpy as np

from namedial.recognizer.frontend.spectrum import Frames

REACH = 2  # frames on either side


def slopes(frames: Frames) -> Frames:
    """The regression line's slope at each frame that has `REACH` neighbours on both sides."""
    return (frames[3:-1] - frames[1:-3] + 2 * (frames[4:] - frames[:-4])) / 10


class Deltas:
    """Appends `orders` derivatives. Each comes `REACH` frames later than the last, so that none waits."""

    def __init__(self, orders: int = 1) -> None:
        self._histories: list[Frames | None] = [None] * orders

    def __call__(self, frames: Frames) -> Frames:
        if not len(frames):
            return np.tile(frames, len(self._histories) + 1)
        parts = [frames]
        for order, history in enumerate(self._histories):
            before = np.repeat(parts[-1][:1], 2 * REACH, axis=0) if history is None else history
            window = np.concatenate([before, parts[-1]])
            self._histories[order] = window[-2 * REACH :]
            parts.append(slopes(window))
        return np.hstack(parts)
