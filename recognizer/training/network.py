"""The TDNN of `acoustic.tdnn` in torch, for training."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from namedial.recognizer.acoustic.modalities import Lookup
from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE, StateTable
from namedial.recognizer.acoustic.tdnn import EPSILON, FUTURE, INPUT_TAPS, PAST, STACK, TAPS, Weights
from namedial.recognizer.frontend.spectrum import Frames


def _normalize(values: Tensor) -> Tensor:
    return values * torch.rsqrt(values.float().square().mean(dim=1, keepdim=True) + EPSILON)


class Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        taps = torch.randn(TAPS, width) * 0.35
        taps[PAST] += 0.5
        self.taps = nn.Parameter(taps)
        self.up = nn.Linear(width, 2 * width)
        self.down = nn.Linear(2 * width, width, bias=False)

    def forward(self, hidden: Tensor) -> Tensor:
        window = functional.pad(hidden, (0, 0, PAST, FUTURE))
        filtered = sum(self.taps[tap] * window[tap : tap + len(hidden)] for tap in range(TAPS))
        return hidden + self.down(torch.relu(self.up(_normalize(filtered))))


class Tdnn(nn.Module):
    """A state's weights are its own plus its phone's; a letter's state adds the phone's in context."""

    def __init__(
        self, features: int, states: StateTable, width: int, blocks: int, lookup: Lookup | None = None
    ) -> None:
        super().__init__()
        self.input = nn.Linear(INPUT_TAPS * STACK * features, width)
        self.blocks = nn.ModuleList(Block(width) for _ in range(blocks))
        ancestors = ancestor_rows(states, lookup.outputs if lookup else np.arange(states.size)[None])
        self.register_buffer("ancestors", torch.from_numpy(ancestors))
        self.rows = nn.Parameter(torch.zeros(int(ancestors.max()) + 1, width))
        self.bias = nn.Parameter(torch.zeros(ancestors.shape[1]))

    def forward(self, features: Tensor, real: Tensor, output: Tensor) -> Tensor:
        """(frames * STACK, features) to (frames, columns). Frames that are not `real` part the examples."""
        real = real[:, None]
        stacked = functional.pad(features.reshape(len(real), -1) * real, (0, 0, 1, 1))
        context = torch.cat([stacked[tap : tap + len(real)] for tap in range(INPUT_TAPS)], dim=1)
        hidden = self.input(context).float()
        for block in self.blocks:
            hidden = block(hidden * real)
        return functional.linear(_normalize(hidden), output, self.bias).float()

    def output(self) -> Tensor:
        return functional.embedding(self.ancestors, self.rows).sum(dim=0)

    def matrices(self) -> list[Tensor]:
        return [
            self.input.weight,
            *(layer.weight for block in self.blocks for layer in (block.up, block.down)),
        ]

    @torch.no_grad()
    def adopt(self, weights: Weights, shares: NDArray[np.float32] | None = None) -> None:
        """Takes over a trained network.

        If its states are others, its outputs times `shares` become the states' own rows.
        """
        pairs = [(self.input.weight.T, weights.input), (self.input.bias, weights.input_bias)]
        for index, block in enumerate(self.blocks):
            mine = (block.taps, block.up.weight.T, block.up.bias, block.down.weight.T)
            theirs = (weights.taps, weights.up, weights.up_bias, weights.down)
            pairs += [(tensor, array[index]) for tensor, array in zip(mine, theirs, strict=True)]
        if shares is None:
            self.rows.copy_(rows_for(torch.from_numpy(weights.output.T), self.ancestors))
            pairs.append((self.bias, weights.output_bias))
        else:
            self.rows[: len(self.bias)] = torch.from_numpy(weights.output @ shares).T
            self.rows[SILENCE] /= len(self.ancestors)  # silence is all of its own ancestors
            pairs.append((self.bias, weights.output_bias @ shares))
        for tensor, array in pairs:
            tensor.copy_(torch.from_numpy(array))

    def export(self, mean: Frames, deviation: Frames) -> Weights:
        blocks = [
            (block.taps, block.up.weight.T, block.up.bias, block.down.weight.T) for block in self.blocks
        ]
        stacked = [torch.stack(tensors) for tensors in zip(*blocks, strict=True)]
        tensors = [self.input.weight.T, self.input.bias, *stacked, self.output().T, self.bias]
        return Weights(
            mean, deviation, *(tensor.detach().cpu().numpy().copy(order="C") for tensor in tensors)
        )


def rows_for(output: Tensor, ancestors: Tensor) -> Tensor:
    """Rows whose sums are `output`, (outputs, width). A letter's own is what it adds to its leaf's."""
    rows = functional.pad(output, (0, 0, 0, int(ancestors.max()) + 1 - len(output)))
    rows[: len(output)] -= rows[ancestors[1:]].sum(dim=0)
    rows[SILENCE] = output[SILENCE] / len(ancestors)
    return rows


def ancestor_rows(states: StateTable, outputs: NDArray) -> NDArray[np.int64]:
    """(3, outputs): the rows that each output sums. A leaf counts its phone's row twice."""
    own = np.arange(outputs.max() + 1)
    phone_rows = len(own) + np.arange(states.edge * STATES_PER_PHONE).reshape(-1, 1, STATES_PER_PHONE)
    phone = own.copy()
    phone[outputs[:, states.leaves]] = phone_rows
    leaf = phone.copy()
    for (_, way), columns in states.letter_columns.items():
        letter = outputs[0, columns]
        leaf[letter] = outputs[0, states.word_columns(way)]
        phone[letter] = phone[leaf[letter]]
    return np.stack([own, leaf, phone])
