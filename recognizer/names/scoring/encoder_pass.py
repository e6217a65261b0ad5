"""Hear an unsure turn again: mix the encoder's scores with the TDNN's, and search once more."""

from dataclasses import replace

import numpy as np

from namedial.recognizer.acoustic.encoder import Encoder, log_mels
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.audio import Samples
from namedial.recognizer.frontend.spectrum import HOP, WINDOW, PowerSpectrum
from namedial.recognizer.hearing import Hearing, Mode
from namedial.recognizer.names.scoring.evidence import Evidence
from namedial.recognizer.names.scoring.second_phase import SecondPhase
from namedial.recognizer.names.tuning import Tuning

PAUSE_MARGIN = 6  # frames of a long pause that the encoder hears, at either end
MOST_FRAMES = 1500  # a longer turn is no name, and goes without
ANEW_FROM = 0.25  # the probability of "none of the candidates" from which the list is searched again
GIVEN_IN_PLAY = 0.05  # beside a spelled surname it is known by sound alone, so it needs a spoken name's care
SURE_ANSWER = 0.99  # of commands, places and silence


def wants_the_encoder(hearing: Hearing, tuning: Tuning) -> bool:
    if hearing.no_speech + hearing.no_name > 0.5:
        return max(hearing.no_speech, *hearing.commands.values(), *hearing.places.values(), 0) < SURE_ANSWER
    chances = [chance for _, chance in hearing.surnames()] or [0.0]
    if hearing.mode is Mode.SPOKEN or (hearing.mode is Mode.BOTH and hearing.with_given >= GIVEN_IN_PLAY):
        return max((guess.probability for guess in hearing.guesses), default=0) < tuning.sure_spoken
    return chances[0] < max(tuning.sure_spelled * sum(chances), hearing.unlisted)


def with_the_encoder(
    encoder: Encoder, samples: Samples, phase: SecondPhase, earlier: Evidence, hearing: Hearing
) -> Evidence:
    times = np.array(phase.frames.times)
    heard = np.unique(np.clip(times[:, None] + np.arange(-PAUSE_MARGIN, PAUSE_MARGIN + 1), 0, times[-1]))
    if len(heard) > MOST_FRAMES:
        return earlier
    power = PowerSpectrum()(np.pad(samples, (0, WINDOW + STACK * HOP)))
    mels = log_mels(power[(STACK * heard[:, None] + np.arange(STACK)).ravel()])
    unlisted = hearing.unlisted + hearing.no_name + hearing.no_speech
    phase.mix(encoder.scores(mels)[np.searchsorted(heard, times)], anew=unlisted > ANEW_FROM)
    return replace(phase.evidence(), earlier=earlier)
