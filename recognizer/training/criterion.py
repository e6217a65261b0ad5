"""What a network is taught: the aligned states, frame by frame and against their rivals."""

import math

import torch
from torch import Tensor

from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.training.feed import DeviceBatch
from namedial.recognizer.training.rivals import Bigram, right_occupancy, rival_occupancy

FRAME_WEIGHT = 0.3  # of the frames' cross-entropy, beside the rivals' term
TEACHER_WEIGHT = 1.5
LOG_FLOOR = -30.0
STRETCH = 128  # frames; the rivals are searched in stretches side by side


def teacher_gradient(scores: Tensor, taught: Tensor, step: DeviceBatch, bigram: Bigram) -> Tensor:
    """The gradient that draws each frame's posteriors towards those of a teacher's scores, `taught`."""
    log_priors = bigram.priors.log()
    gradient = torch.softmax(scores + log_priors, dim=1) - torch.softmax(taught + log_priors, dim=1)
    return gradient.mul_(step.real[:, None] * (TEACHER_WEIGHT / len(scores)))


def score_gradient(
    scores: Tensor, step: DeviceBatch, bigram: Bigram, with_rivals: bool
) -> tuple[Tensor, Tensor]:
    """The loss's gradient for the scores, and the frames' cross-entropy.

    Scores are log likelihoods. Neighbouring frames say much the same, so a score counts once in a sequence
    and twice where a frame is judged alone.
    """
    columns, real = step.columns[:, None], step.real[:, None]
    between = torch.full_like(bigram.priors, math.exp(LOG_FLOOR))
    between[SILENCE] = 1
    likelihoods = (
        (scores - scores.amax(dim=1, keepdim=True)).clamp_(min=LOG_FLOOR).exp_().where(real, between)
    )
    gradient = likelihoods.square().mul_(bigram.priors)
    gradient /= gradient.sum(dim=1, keepdim=True)
    loss = -(gradient.gather(1, columns).clamp(min=1e-12).log() * real).sum() / real.sum()
    if with_rivals:
        rivals = rival_occupancy(likelihoods.view(-1, STRETCH, scores.shape[1]), bigram).view_as(gradient)
        gradient.mul_(FRAME_WEIGHT).sub_(right_occupancy(likelihoods, step.columns), alpha=1 + FRAME_WEIGHT)
        gradient += rivals
    else:
        gradient.scatter_add_(1, columns, -torch.ones_like(columns, dtype=gradient.dtype))
    return gradient.mul_(real / len(scores)), loss
