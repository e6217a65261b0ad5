"""Train the TDNN, from nothing or from another model."""

import copy
from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor, nn

from namedial.recognizer.acoustic.encoder import fingerprint
from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.frontend.lda import split_lda
from namedial.recognizer.training.borrowing import column_shares
from namedial.recognizer.training.feed import DeviceBatch, masked
from namedial.recognizer.training.inputs import Inputs
from namedial.recognizer.training.muon import Muon
from namedial.recognizer.training.network import Tdnn
from namedial.recognizer.training.plan import USUAL_BATCH, TrainingPlan
from namedial.recognizer.training.trainer import Course, fit

MATRIX_RATE = 3e-3
OTHER_RATE = 2e-3
WEIGHT_DECAY = 0.08
START_RATE = 0.4  # of the rates, for a network that starts from a trained one
TAUGHT_RATE = 0.25  # and for one that also keeps its states


class ScaledTdnn(nn.Module):
    """Takes features as the front end gives them."""

    def __init__(self, tdnn: Tdnn, inputs: Inputs) -> None:
        super().__init__()
        self.tdnn = tdnn
        for name, array in inputs._asdict().items():
            self.register_buffer(name, None if array is None else torch.from_numpy(array), persistent=False)

    def forward(self, step: DeviceBatch) -> Tensor:
        features = Inputs(self.mean, self.deviation, self.projection)(step.features)
        return self.tdnn(masked(features) if self.training else features, step.real, self.tdnn.output())


def train_tdnn(
    course: Course, plan: TrainingPlan, work: Path, start: AcousticModel | None = None
) -> AcousticModel:
    """Leaves the model so far in `work`, beside each checkpoint."""
    torch.manual_seed(0)
    batches, (_, features, columns) = course.batches, course.survey
    if start:
        inputs = Inputs(start.weights.mean, start.weights.deviation)
    else:
        inputs = Inputs.fit(features.numpy(), columns.numpy(), split_lda(plan.recipe)[1])
    tdnn = Tdnn(inputs.width, batches.states, plan.width, plan.blocks, batches.lookup)
    teacher = None
    if (
        start
        and not (start.lookup or batches.lookup)
        and fingerprint(start.states) == fingerprint(batches.states)
    ):
        # It goes on learning, and must not forget the speech that it no longer hears.
        tdnn.adopt(start.weights)
        teacher = ScaledTdnn(copy.deepcopy(tdnn), inputs).eval().requires_grad_(False)
    elif start:
        tdnn.adopt(start.weights, column_shares(batches.states, start.states))

    def model(network: ScaledTdnn) -> AcousticModel:
        return AcousticModel(batches.recipe, batches.states, inputs.export(network.tdnn), batches.lookup)

    def optimizers() -> list[torch.optim.Optimizer]:
        """Muon for the hidden matrices, Adam for the rest."""
        share = (TAUGHT_RATE if teacher else START_RATE if start else 1) * (course.batch / USUAL_BATCH) ** 0.5
        matrices = tdnn.matrices()
        others = [weight for weight in tdnn.parameters() if all(weight is not matrix for matrix in matrices)]
        return [
            Muon(matrices, MATRIX_RATE * share, WEIGHT_DECAY),
            torch.optim.AdamW(others, OTHER_RATE * share, betas=(0.9, 0.98), weight_decay=0.02, fused=True),
        ]

    network, course = ScaledTdnn(tdnn, inputs), replace(course, teacher=teacher)
    return model(fit(network, optimizers, course, work / "checkpoint.pt", lambda n: model(n).save(work)))
