"""Muon, by Jordan et al.: a matrix moves along its momentum, with all singular values brought near 1.

PyTorch's own computes in bfloat16, which takes ten seconds a step on a CPU that lacks it.
"""

from collections import defaultdict
from collections.abc import Sequence

import torch
from torch import Tensor

from namedial.recognizer.training.feed import fast_precision

MOMENTUM = 0.95
ITERATIONS = 5
QUINTIC = (3.4445, -4.775, 2.0315)  # of the singular values, in each iteration
ADAM_STEP = 0.2  # the root mean square of a step of AdamW, so that the two take the same rates


class Muon(torch.optim.Optimizer):
    """Matrices of one shape are a group, and move in one batch."""

    def __init__(self, matrices: Sequence[Tensor], rate: float, weight_decay: float) -> None:
        by_shape = defaultdict(list)
        for matrix in matrices:
            by_shape[matrix.shape].append(matrix)
        groups = [{"params": group} for group in by_shape.values()]
        super().__init__(groups, {"lr": rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            matrices, rate = group["params"], group["lr"]
            gradients = torch.stack([matrix.grad for matrix in matrices])
            momentum = self.state[matrices[0]].setdefault("momentum", torch.zeros_like(gradients))
            moves = orthogonalized(gradients.lerp(momentum.lerp_(gradients, 1 - MOMENTUM), MOMENTUM))
            moves *= rate * ADAM_STEP * max(matrices[0].shape) ** 0.5
            for matrix, move in zip(matrices, moves, strict=True):
                matrix.mul_(1 - rate * group["weight_decay"]).sub_(move)


def orthogonalized(matrices: Tensor) -> Tensor:
    """(count, rows, columns), by Newton-Schulz iterations."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalized(matrices.mT).mT
    a, b, c = QUINTIC
    matrices = matrices / torch.linalg.matrix_norm(matrices, keepdim=True).clamp(min=1e-7)
    with fast_precision(matrices.device):
        for _ in range(ITERATIONS):
            gram = matrices @ matrices.mT
            matrices = torch.baddbmm(
                matrices, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), matrices, beta=a
            )
    return matrices.float()
