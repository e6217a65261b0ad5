"""Tune Whisper's encoder to score our states, and write it as `acoustic.encoder` runs it."""

import copy
import logging
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import torch
from huggingface_hub import hf_hub_download
from safetensors import safe_open
from torch import Tensor, nn
from torch.nn import functional

from namedial.recognizer.acoustic.encoder import BANDS, FILE_NAME, SPAN, Encoder, fingerprint
from namedial.recognizer.acoustic.states import StateTable
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.training.feed import DeviceBatch, masked
from namedial.recognizer.training.network import ancestor_rows, rows_for
from namedial.recognizer.training.trainer import Course, fit

HEAD_WIDTH = 64  # of attention, in every size of Whisper
RATE_TIMES_WIDTH = 0.08  # a wider network learns at a lower rate
OUTPUT_RATE = 1e-3
FRAME_SHARE = 0.1  # of the steps are on frames alone, while the output layer is new
TUNED_RATE = 0.7  # of the rates, for an encoder that has been tuned before
DROPOUT = 0.1
_PREFIX = "model.encoder."


class Layer(nn.Module):
    """The names are those of the published weights."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.self_attn = nn.ModuleDict(
            {f"{part}_proj": nn.Linear(width, width, bias=part != "k") for part in ("q", "k", "v", "out")}
        )
        self.self_attn_layer_norm, self.final_layer_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.fc1, self.fc2, self.dropout = (
            nn.Linear(width, 4 * width),
            nn.Linear(4 * width, width),
            nn.Dropout(DROPOUT),
        )

    def forward(self, hidden: Tensor, together: Tensor | None) -> Tensor:
        normal, heads = self.self_attn_layer_norm(hidden), self.fc1.in_features // HEAD_WIDTH
        shape = (hidden.shape[0], -1, heads, HEAD_WIDTH)
        q, k, v = (self.self_attn[f"{part}_proj"](normal).view(shape).transpose(1, 2) for part in "qkv")
        attended = functional.scaled_dot_product_attention(q, k, v, together)
        hidden = hidden + self.dropout(self.self_attn["out_proj"](attended.transpose(1, 2).flatten(2)))
        return hidden + self.dropout(self.fc2(functional.gelu(self.fc1(self.final_layer_norm(hidden)))))


class EncoderNetwork(nn.Module):
    """Its convolutions are matrix products, which onnxruntime runs well as int8."""

    def __init__(self, pretrained: Mapping[str, Tensor], states: StateTable) -> None:
        super().__init__()
        width = len(pretrained["conv1.bias"])
        self.conv1, self.conv2 = nn.Linear(3 * BANDS, width), nn.Linear(3 * width, width)
        self.layers = nn.ModuleList(Layer(width) for name in pretrained if name.endswith("fc1.bias"))
        self.layer_norm = nn.LayerNorm(width)
        weights = {name: w.transpose(1, 2).flatten(1) if w.ndim == 3 else w for name, w in pretrained.items()}
        positions = weights.pop("embed_positions.weight")[:SPAN].float()
        output = weights.pop("output", torch.zeros(states.size, width))
        bias = weights.pop("bias", torch.zeros(states.size))
        self.load_state_dict(weights)
        self.register_buffer("positions", positions)
        ancestors = torch.from_numpy(ancestor_rows(states, np.arange(states.size)[None]))
        self.register_buffer("ancestors", ancestors)
        self.rows, self.bias = nn.Parameter(rows_for(output, ancestors)), nn.Parameter(bias.clone())

    def forward(self, step: DeviceBatch) -> Tensor:
        """In rows of SPAN frames, in which each example attends only to itself and counts its own places."""
        real, mels = step.real.view(-1, SPAN), masked(step.mels) if self.training else step.mels
        places = torch.arange(SPAN, device=real.device)
        starts = (places * (real != real.roll(1, dims=1))).cummax(dim=1).values
        hidden = self.embed(mels, step.real.repeat_interleave(2)[:, None]).view(len(real), SPAN, -1)
        together = starts[:, None, :, None] == starts[:, None, None, :]
        return self.score(hidden + self.positions[places - starts], together, self.output()).flatten(0, 1)

    def embed(self, mels: Tensor, real: Tensor | float = 1.0) -> Tensor:
        hidden = functional.gelu(self.conv1(_with_neighbours(mels))) * real
        return functional.gelu(self.conv2(_with_neighbours(hidden)[::2]))

    def score(self, hidden: Tensor, together: Tensor | None, output: Tensor) -> Tensor:
        for layer in self.layers:
            hidden = layer(hidden, together)
        return functional.linear(self.layer_norm(hidden), output, self.bias).float()

    def output(self) -> Tensor:
        return functional.embedding(self.ancestors, self.rows).sum(dim=0)


def _with_neighbours(frames: Tensor) -> Tensor:
    padded = functional.pad(frames, (0, 0, 1, 1))
    return torch.cat([padded[:-2], frames, padded[2:]], dim=1)


def pretrained_encoder(model: str) -> dict[str, Tensor]:
    """`model`: a folder with Whisper's model.safetensors, or such a model's name on huggingface.co."""
    try:
        name = "model.safetensors"
        with safe_open(
            Path(model, name) if Path(model).is_dir() else hf_hub_download(model, name), "pt"
        ) as file:
            names = [name for name in file.keys() if name.startswith(_PREFIX)]  # noqa: SIM118
            weights = {name.removeprefix(_PREFIX): file.get_tensor(name) for name in names}
    except Exception as error:  # the hub and safetensors each have their own
        reason = str(error).strip().partition("\n")[0]
        raise RecognizerError(f"{model}: cannot be loaded as a Whisper model: {reason}") from error
    if "conv1.weight" not in weights or weights["conv1.weight"].shape[1] != BANDS:
        raise RecognizerError(
            f"{model}: not a Whisper model with {BANDS} mel bands, such as openai/whisper-base."
        )
    return weights


def tuned_encoder(path: Path, states: StateTable) -> dict[str, Tensor]:
    """The weights of a file that `save_encoder` wrote, with its output layer, to go on from."""
    if not Encoder(path).fits(states):
        raise RecognizerError(f"{path}: scores other states. Give its own model to --start-from.")
    graph = onnx.load(path).graph
    stored = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    for node in graph.node:
        if node.op_type == "Identity":  # the exporter keeps equal weights once
            stored[node.output[0]] = stored[node.input[0]]
    weights = {
        name.removeprefix("network."): weight
        for name, weight in stored.items()
        if name.startswith("network.") and name.endswith(("weight", "bias"))
    }
    for node in graph.node:
        if node.op_type == "MatMulInteger":  # only its own name, such as /layers.0/q_proj/MatMul, tells which
            module = [f"self_attn.{part}" if "_proj" in part else part for part in node.name.split("/")[1:-1]]
            scale = stored[node.input[1].replace("_quantized", "_scale")]
            matrix = (stored[node.input[1]].float() - stored[node.input[3]]) * scale
            weights[".".join([*module, "weight"]) if module else "output"] = matrix.T
    return weights | {"embed_positions.weight": stored["network.positions"]}


def train_encoder(pretrained: Mapping[str, Tensor], course: Course, checkpoint: Path) -> EncoderNetwork:
    network = EncoderNetwork(pretrained, course.batches.states)
    share = TUNED_RATE if "output" in pretrained else 1.0
    if "output" not in pretrained:
        course = replace(course, frame_steps=round(course.steps * FRAME_SHARE))

    def optimizers() -> list[torch.optim.Optimizer]:
        body = [weight for name, weight in network.named_parameters() if "." in name]
        groups = [{"params": body}, {"params": [network.rows, network.bias], "lr": OUTPUT_RATE * share}]
        rate = share * RATE_TIMES_WIDTH / network.conv1.out_features
        return [torch.optim.AdamW(groups, rate, betas=(0.9, 0.98), weight_decay=0.02, fused=True)]

    return fit(network, optimizers, course, checkpoint)


class _OneTurn(nn.Module):
    def __init__(self, network: EncoderNetwork) -> None:
        super().__init__()
        self.network, self.output = network, nn.Parameter(network.output().detach())

    def forward(self, mels: Tensor) -> Tensor:
        hidden = self.network.embed(mels)
        return self.network.score(
            (hidden + self.network.positions[: hidden.shape[0]])[None], None, self.output
        )[0]


def save_encoder(network: EncoderNetwork, states: StateTable, folder: Path) -> None:
    """The weights keep seven bits, as eight overflow on CPUs without VNNI."""
    from onnxruntime.quantization import quant_pre_process, quantize_dynamic

    folder.mkdir(parents=True, exist_ok=True)
    turn = _OneTurn(copy.deepcopy(network).cpu()).eval()
    with tempfile.TemporaryDirectory(dir=folder) as scratch, warnings.catch_warnings(action="ignore"):
        full, small = Path(scratch, "full.onnx"), Path(scratch, "small.onnx")
        torch.onnx.export(
            turn, (torch.zeros(20, BANDS),), full, input_names=["mels"], output_names=["scores"],
            dynamic_axes={"mels": {0: "hops"}, "scores": {0: "frames"}}, opset_version=20, dynamo=False,
        )  # fmt: skip
        quant_pre_process(full, full, skip_optimization=True, skip_symbolic_shape=True)
        logging.disable(logging.INFO)  # it reports each tensor to the root logger
        try:
            quantize_dynamic(full, small, ["MatMul"], per_channel=True, reduce_range=True)
        finally:
            logging.disable(logging.NOTSET)
        model = onnx.load(small)
        onnx.helper.set_model_props(model, {"states": fingerprint(states)})
        onnx.save(model, small)
        small.replace(folder / FILE_NAME)
