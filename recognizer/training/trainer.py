"""Train the TDNN, with checkpoints: on frames first, then also on whole names against their rivals."""

import copy
import logging
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.acoustic.states import SILENCE, StateTable
from namedial.recognizer.frontend.pipeline import DEFAULT_RECIPE
from namedial.recognizer.training.batches import Batch, Batches, mask_features
from namedial.recognizer.training.network import Tdnn
from namedial.recognizer.training.rivals import (
    LANES,
    Bigram,
    estimate_bigram,
    right_occupancy,
    rival_occupancy,
)

log = logging.getLogger(__name__)

MATRIX_RATE = 3e-3
OTHER_RATE = 2e-3
WEIGHT_DECAY = 0.08
WARM_UP_STEPS = 100
DECAY_SHARE = 0.6  # of the steps, over which the rates fall to zero
FRAME_WEIGHT = 0.3  # of the frames' cross-entropy, beside the rivals' term
CHECKPOINT_STEPS = 250
AVERAGING = 0.99  # the exported weights are a running mean
LOG_FLOOR = -30.0


@dataclass(frozen=True)
class Plan:
    """A step is 82 seconds of audio. The first `frame_steps` train on frames alone."""

    steps: int = 14_000
    frame_steps: int = 1000
    recipe: str = DEFAULT_RECIPE
    leaves: int = 700
    width: int = 256
    blocks: int = 8
    compiled: bool = False  # torch.compile: faster, and needs a C++ compiler


def train_network(batches: Batches, states: StateTable, plan: Plan, work: Path) -> AcousticModel:
    """Goes on from the checkpoint in `work`, if there is one, and leaves the model so far beside it."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    checkpoint = work / "checkpoint.pt"
    saved = torch.load(checkpoint) if checkpoint.exists() else _first_checkpoint(batches, states, plan)
    mean, deviation = saved["mean"].numpy(), saved["deviation"].numpy()
    bigram = Bigram(*(tensor.numpy() for tensor in saved["bigram"]))
    network = Tdnn(len(mean), states, plan.width, plan.blocks)
    average = copy.deepcopy(network)
    optimizers = _optimizers(network)
    parts = [network, average, *optimizers]
    for part, state in zip(parts, saved["parts"], strict=False):
        part.load_state_dict(state)
    forward = torch.compile(network) if plan.compiled else network
    half_precision = torch.cpu._is_avx512_bf16_supported()
    chance = np.random.default_rng(saved["step"])
    losses, started = [], time.monotonic()
    for step in range(saved["step"] + 1, plan.steps + 1):
        batch = batches.draw()
        features = (batch.features - mean) / deviation
        mask_features(features, chance)
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            scores = forward(torch.from_numpy(features), torch.from_numpy(batch.real), network.output())
        gradient, loss = score_gradient(scores.detach(), batch, bigram, step > plan.frame_steps)
        scores.backward(gradient)
        _update(
            network,
            optimizers,
            min(1, step / WARM_UP_STEPS, (plan.steps + 1 - step) / plan.steps / DECAY_SHARE),
        )
        with torch.no_grad():
            for mean_weight, weight in zip(average.parameters(), network.parameters(), strict=True):
                mean_weight.lerp_(weight, max(1 - AVERAGING, 10 / (step + 9)))
        losses.append(loss)
        if step % CHECKPOINT_STEPS == 0 or step == plan.steps:
            saved |= {"step": step, "parts": [part.state_dict() for part in parts]}
            torch.save(saved, checkpoint.with_suffix(".partial"))
            checkpoint.with_suffix(".partial").replace(checkpoint)
            AcousticModel(plan.recipe, states, average.export(mean, deviation)).save(work)
            pace = (time.monotonic() - started) / len(losses)
            log.info(
                "Step %d of %d: cross-entropy %.3f, %.2f s a step", step, plan.steps, np.mean(losses), pace
            )
            losses, started = [], time.monotonic()
    return AcousticModel(plan.recipe, states, average.export(mean, deviation))


def score_gradient(scores: Tensor, batch: Batch, bigram: Bigram, with_rivals: bool) -> tuple[Tensor, float]:
    """The loss's gradient for the scores, and the frames' cross-entropy.

    Scores are log likelihoods. Neighbouring frames say much the same, so a score counts once in a sequence
    and twice where a frame is judged alone.
    """
    columns, real = torch.from_numpy(batch.columns), torch.from_numpy(batch.real)
    likelihoods = (scores - scores.amax(dim=1, keepdim=True)).clamp_(min=LOG_FLOOR).exp_()
    likelihoods[~real] = torch.full((scores.shape[1],), np.exp(LOG_FLOOR)).index_fill_(
        0, torch.tensor(SILENCE), 1
    )
    gradient = likelihoods.square().mul_(torch.from_numpy(bigram.priors))
    gradient /= gradient.sum(dim=1, keepdim=True)
    frames = torch.arange(len(scores))
    loss = -gradient[frames, columns][real].clamp(min=1e-12).log().mean().item()
    if with_rivals:
        right = torch.from_numpy(right_occupancy(likelihoods.numpy(), batch.columns))
        rivals = rival_occupancy(likelihoods.view(LANES, -1, scores.shape[1]).numpy(), bigram)
        gradient.mul_(FRAME_WEIGHT).sub_(right, alpha=1 + FRAME_WEIGHT)
        gradient += torch.from_numpy(rivals).view_as(gradient)
    else:
        gradient[frames, columns] -= 1
    return gradient.mul_(real[:, None] / len(scores)), loss


def _first_checkpoint(batches: Batches, states: StateTable, plan: Plan) -> dict:
    labels, features = [], []
    for _ in range(min(250, plan.steps)):
        batch = batches.draw()
        labels.append(batch.columns[batch.real])
        features.append(batch.features[batch.features.any(axis=1)][::20])
    sample = torch.from_numpy(np.concatenate(features))
    bigram = [torch.from_numpy(array) for array in estimate_bigram(labels, states.size)]
    return {"step": 0, "parts": [], "mean": sample.mean(0), "deviation": sample.std(0), "bigram": bigram}


def _optimizers(network: Tdnn) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, Adam for the rest."""
    matrices = network.matrices()
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    return [
        torch.optim.Muon(matrices, MATRIX_RATE, WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, OTHER_RATE, betas=(0.9, 0.98), weight_decay=0.02, fused=True),
    ]


def _update(network: Tdnn, optimizers: list[torch.optim.Optimizer], rate_share: float) -> None:
    torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
    for optimizer, rate in zip(optimizers, (MATRIX_RATE, OTHER_RATE), strict=True):
        optimizer.param_groups[0]["lr"] = rate * rate_share
        optimizer.step()
    network.zero_grad()
