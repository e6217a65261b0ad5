"""Train a network, with checkpoints: on frames first, then also on whole names against their rivals."""

import copy
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.criterion import score_gradient, teacher_gradient
from namedial.recognizer.training.feed import DeviceBatch, fast_precision, feed, training_device
from namedial.recognizer.training.plan import USUAL_BATCH
from namedial.recognizer.training.rivals import Bigram, estimate_bigram
from namedial.recognizer.training.team import Lesson, team, team_size

log = logging.getLogger(__name__)

WARM_UP_STEPS = 100
DECAY_SHARE = 0.6  # of the steps, over which the rates fall to zero
CHECKPOINT_SECONDS = 120
REPORT_STEPS = 50
AVERAGING = 0.99  # the result is a running mean of the weights


class Survey(NamedTuple):
    """What the examples are like: the rivals' bigram, and a sample of frames with their states."""

    bigram: Bigram
    features: Tensor
    columns: Tensor


@dataclass(frozen=True)
class Course:
    """What one network is taught. A network takes a `DeviceBatch` and gives scores."""

    batches: Batches
    survey: Survey
    steps: int
    frame_steps: int  # the first, on frames alone
    batch: int = USUAL_BATCH  # tens of seconds in a step
    compiled: bool = False
    teacher: nn.Module | None = None  # a trained network, whose answers without other voices are kept to


def take_survey(batches: Batches, count: int, path: Path) -> Survey:
    """Of `count` batches, unless `path` holds one already."""
    if not path.exists():
        labels, features, columns = [], [], []
        for step in islice(feed(batches, USUAL_BATCH, training_device()), count):
            sampled = step.real.nonzero().ravel()[::10]
            labels.append(step.columns[step.real].cpu().numpy())
            features.append(step.features[sampled * STACK].cpu())
            columns.append(step.columns[sampled].cpu())
        outputs = int(batches.lookup.outputs.max()) + 1 if batches.lookup else batches.states.size
        _write([*estimate_bigram(labels, outputs), torch.cat(features), torch.cat(columns)], path)
    chances, priors, *sample = _read(path)
    return Survey(Bigram(chances, priors), *sample)


@contextmanager
def without_denormals() -> Iterator[None]:
    """They slow training down. The setting is the whole thread's, so it must not outlast the training."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@without_denormals()
def fit(
    network: nn.Module,
    optimize: Callable[[], Sequence[torch.optim.Optimizer]],
    course: Course,
    path: Path,
    keep: Callable[[nn.Module], None] = lambda _: None,
) -> nn.Module:
    """Goes on from the checkpoint at `path`, if there is one. `keep` gets the result so far with each one."""
    device = training_device()
    average = copy.deepcopy(network.to(device)).eval().requires_grad_(False)
    optimizers = optimize()
    groups = [group for optimizer in optimizers for group in optimizer.param_groups]
    rates, parts = [group["lr"] for group in groups], [network, average, *optimizers]
    saved: dict[str, Any] = _read(path) if path.exists() else {"step": 0, "parts": []}
    for part, state in zip(parts, saved["parts"], strict=False):
        part.load_state_dict(state)
    groups = [group for optimizer in optimizers for group in optimizer.param_groups]
    weights, means = list(network.parameters()), list(average.parameters())
    losses, started, written = [], time.monotonic(), time.monotonic()
    numbers, size = range(saved["step"] + 1, course.steps + 1), team_size(course.batch, device)
    with team(network, partial(_lessons, network, course, numbers, size), size) as lesson:
        for number in numbers:
            losses.append(lesson())
            nn.utils.clip_grad_norm_(weights, 3.0, error_if_nonfinite=True)
            for group, rate in zip(groups, rates, strict=True):
                group["lr"] = rate * schedule(number, course.steps)
            for optimizer in optimizers:
                optimizer.step()
            network.zero_grad()
            with torch.no_grad():
                torch._foreach_lerp_(means, weights, max(1 - AVERAGING, 10 / (number + 9)))
            if time.monotonic() - written > CHECKPOINT_SECONDS or number == course.steps:
                _write({"step": number, "parts": [part.state_dict() for part in parts]}, path)
                keep(average)
                written = time.monotonic()
            if number % REPORT_STEPS == 0 or number == course.steps:
                loss, pace = torch.stack(losses).mean().item(), (time.monotonic() - started) / len(losses)
                log.info("Step %d of %d: cross-entropy %.3f, %.3f s a step", number, course.steps, loss, pace)
                losses, started = [], time.monotonic()
    return average


def _lessons(network: nn.Module, course: Course, numbers: range, size: int, member: int) -> Iterator[Lesson]:
    """One member's part of the steps `numbers`, with examples and masks of its own."""
    torch.manual_seed((numbers.start - 1) * size + member)
    if member:
        course.batches.reseed(torch.initial_seed())
    device = training_device()
    forward = torch.compile(network) if course.compiled else network
    teacher = course.teacher and course.teacher.to(device)
    if teacher and course.compiled:
        teacher = torch.compile(teacher)
    bigram = Bigram(*(tensor.to(device) for tensor in course.survey.bigram))
    for number, step in zip(numbers, feed(course.batches, course.batch // size, device), strict=False):
        yield partial(_learn, forward, teacher, step, bigram, number > course.frame_steps)


def _learn(
    network: nn.Module, teacher: nn.Module | None, step: DeviceBatch, bigram: Bigram, with_rivals: bool
) -> Tensor:
    with fast_precision(step.real.device):
        scores = network(step)
    gradient, loss = score_gradient(scores.detach(), step, bigram, with_rivals)
    if teacher is not None:
        with torch.no_grad(), fast_precision(step.real.device):
            taught = teacher(step._replace(features=step.uncrowded))
        gradient += teacher_gradient(scores.detach(), taught, step, bigram)
    scores.backward(gradient)
    return loss


def schedule(step: int, steps: int) -> float:
    """The share of the full learning rates."""
    return min(1, step / min(WARM_UP_STEPS, steps / 10), (steps + 1 - step) / steps / DECAY_SHARE)


def _write(state: Any, path: Path) -> None:
    torch.save(state, path.with_suffix(".partial"))
    path.with_suffix(".partial").replace(path)


def _read(path: Path) -> Any:
    try:
        return torch.load(path, "cpu", weights_only=True)
    except (RuntimeError, EOFError, pickle.UnpicklingError) as error:
        raise RecognizerError(f"{path}: not a checkpoint. Delete it to start that stage again.") from error
