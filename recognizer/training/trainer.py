"""Train the TDNN, with checkpoints: on frames first, then also on whole names against their rivals."""

import copy
import logging
import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.frontend.lda import split_lda
from namedial.recognizer.training.batches import Batch, Batches, mask_features
from namedial.recognizer.training.borrowing import column_shares
from namedial.recognizer.training.inputs import Inputs
from namedial.recognizer.training.network import Tdnn
from namedial.recognizer.training.plan import Plan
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
START_RATE = 0.4  # of the rates, for a network that starts from a trained one
CHECKPOINT_STEPS = 250
REPORT_STEPS = 50
SURVEY_BATCHES = 250  # at most, for the features' scale and the rivals' bigram
AVERAGING = 0.99  # the exported weights are a running mean
LOG_FLOOR = -30.0


@contextmanager
def without_denormals() -> Iterator[None]:
    """They slow training down. The setting is the whole thread's, so it must not outlast the training."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@without_denormals()
def train_network(
    batches: Batches, plan: Plan, work: Path, start: AcousticModel | None = None
) -> AcousticModel:
    """Goes on from the checkpoint in `work`, if there is one, and leaves the model so far beside it."""
    torch.manual_seed(0)
    path = work / "checkpoint.pt"
    saved = _read_checkpoint(path) if path.exists() else _first_checkpoint(batches, plan, start)
    inputs = Inputs(*(saved[name].numpy() for name in Inputs._fields if name in saved))
    bigram = Bigram(*(tensor.numpy() for tensor in saved["bigram"]))
    network = Tdnn(inputs.width, batches.states, plan.width, plan.blocks, batches.lookup)
    if start:
        network.adopt(start.weights, column_shares(batches.states, start.states))
    average = copy.deepcopy(network)
    optimizers = make_optimizers(network)
    parts = [network, average, *optimizers]
    for part, state in zip(parts, saved["parts"], strict=False):
        part.load_state_dict(state)

    def model() -> AcousticModel:
        return AcousticModel(batches.recipe, batches.states, inputs.export(average), batches.lookup)

    forward = torch.compile(network) if plan.compiled else network
    chance = np.random.default_rng(saved["step"])
    losses, started = [], time.monotonic()
    for step in range(saved["step"] + 1, plan.steps + 1):
        batch = batches.draw()
        features = inputs(batch.features)
        mask_features(features, chance)
        with fast_precision():
            scores = forward(torch.from_numpy(features), torch.from_numpy(batch.real), network.output())
        gradient, loss = score_gradient(scores.detach(), batch, bigram, step > plan.frame_steps)
        scores.backward(gradient)
        update(network, optimizers, schedule(step, plan.steps) * (START_RATE if start else 1))
        with torch.no_grad():
            for mean_weight, weight in zip(average.parameters(), network.parameters(), strict=True):
                mean_weight.lerp_(weight, max(1 - AVERAGING, 10 / (step + 9)))
        losses.append(loss)
        if step % CHECKPOINT_STEPS == 0 or step == plan.steps:
            saved |= {"step": step, "parts": [part.state_dict() for part in parts]}
            torch.save(saved, path.with_suffix(".partial"))
            path.with_suffix(".partial").replace(path)
            model().save(work)
        if step % REPORT_STEPS == 0 or step == plan.steps:
            pace = (time.monotonic() - started) / len(losses)
            log.info(
                "Step %d of %d: cross-entropy %.3f, %.2f s a step", step, plan.steps, np.mean(losses), pace
            )
            losses, started = [], time.monotonic()
    return model()


def fast_precision() -> torch.autocast:
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())


def schedule(step: int, steps: int) -> float:
    """The share of the full learning rates."""
    return min(1, step / min(WARM_UP_STEPS, steps / 10), (steps + 1 - step) / steps / DECAY_SHARE)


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


def _read_checkpoint(path: Path) -> dict:
    try:
        return torch.load(path, weights_only=True)
    except (RuntimeError, EOFError, pickle.UnpicklingError) as error:
        raise RecognizerError(f"{path}: not a checkpoint. Delete it to start the network again.") from error


def _first_checkpoint(batches: Batches, plan: Plan, start: AcousticModel | None) -> dict:
    labels, features, states = [], [], []
    for _ in range(min(SURVEY_BATCHES, plan.steps // 8 + 1)):
        batch = batches.draw()
        sampled = np.flatnonzero(batch.real)[::10]
        labels.append(batch.columns[batch.real])
        features.append(batch.features[sampled * STACK])
        states.append(batch.columns[sampled])
    if start:
        inputs = Inputs(start.weights.mean, start.weights.deviation)
    else:
        inputs = Inputs.fit(np.concatenate(features), np.concatenate(states), split_lda(plan.recipe)[1])
    outputs = int(batches.lookup.outputs.max()) + 1 if batches.lookup else batches.states.size
    bigram = [torch.from_numpy(array) for array in estimate_bigram(labels, outputs)]
    tensors = {name: torch.from_numpy(array) for name, array in inputs._asdict().items() if array is not None}
    return {"step": 0, "parts": [], "bigram": bigram, **tensors}


def make_optimizers(network: Tdnn) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, Adam for the rest."""
    matrices = network.matrices()
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    return [
        torch.optim.Muon(matrices, MATRIX_RATE, WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, OTHER_RATE, betas=(0.9, 0.98), weight_decay=0.02, fused=True),
    ]


def update(network: Tdnn, optimizers: list[torch.optim.Optimizer], rate_share: float) -> None:
    torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
    for optimizer, rate in zip(optimizers, (MATRIX_RATE, OTHER_RATE), strict=True):
        optimizer.param_groups[0]["lr"] = rate * rate_share
        optimizer.step()
    network.zero_grad()
