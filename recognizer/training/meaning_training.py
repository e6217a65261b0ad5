"""Tune a pretrained sentence encoder on a catalogue, and store it small enough to ship."""

import json
import logging
import random
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import onnx
import torch
from onnxruntime.quantization import quant_pre_process, quantize_dynamic
from tokenizers import Tokenizer
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, normalize
from transformers import AutoModel, AutoTokenizer

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.catalogue import Catalogue
from namedial.recognizer.meaning.sentence_encoder import NETWORK, TOKENIZER, SentenceEncoder, plain
from namedial.recognizer.training.meaning_examples import Saying, Sayings
from namedial.recognizer.training.meaning_tables import SHARPNESS, fit_keywords, fit_topics

log = logging.getLogger(__name__)

BATCH = 32  # sentences
SORTED_BATCHES = 8  # are sorted by length together, so that little is padding
BODY_RATE, HEAD_RATE, CENTRE_RATE = 1.5e-4, 3e-3, 1e-3
TUNED_LAYERS = 6  # from the top
# A vector is held near the pretrained one, so that it still serves a site's own names and examples.
ANCHOR_WEIGHT = 2.5
ANCHORED = 10  # of a topic's matters, and as many examples. All its names are.
SMOOTHING = 0.03
INTENTS = list(Intent)


class SentenceNetwork(nn.Module):
    def __init__(self, body: nn.Module) -> None:
        super().__init__()
        self.body, self.head = body, nn.Linear(body.config.hidden_size, len(INTENTS))

    def forward(self, tokens: Tensor, mask: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """(sentences, tokens) to their vectors, and to the scores of their intents."""
        hidden = self.body.embeddings(tokens, token_type_ids=torch.zeros_like(tokens))
        barred = None if mask is None else (mask[:, None, None, :] - 1) * 1e4
        hidden = self.body.encoder(hidden, attention_mask=barred)[0]
        pooled = hidden.sum(dim=1) if mask is None else (hidden * mask[..., None]).sum(dim=1)
        return normalize(pooled, dim=-1), self.head(hidden[:, 0])


def train_meanings(
    catalogue: Catalogue, sayings: Sayings, rounds: int, words: Sequence[str], folder: Path
) -> None:
    """With `words`, the encoder keeps only the pieces that they and the training need."""
    torch.manual_seed(0)
    try:
        network = SentenceNetwork(AutoModel.from_pretrained(catalogue.encoder, attn_implementation="eager"))
        tokenizer = Tokenizer.from_str(
            AutoTokenizer.from_pretrained(catalogue.encoder).backend_tokenizer.to_str()
        )
    except OSError as error:
        raise RecognizerError(
            f"{catalogue.encoder}: cannot be loaded as a sentence encoder: {error}"
        ) from error
    tokenizer.no_padding()
    tokenizer.no_truncation()
    course = [saying for _ in range(rounds) for saying in sayings.round(catalogue)]
    if words:
        tokenizer = _keep_pieces(network, tokenizer, [*words, *(saying.text for saying in course)])
    _tune(network, tokenizer, catalogue, course)
    folder.mkdir(parents=True, exist_ok=True)
    tokenizer.save(str(folder / TOKENIZER), pretty=False)
    _export(network.eval(), folder / NETWORK)
    fit_topics(catalogue, SentenceEncoder(folder)).save(folder)
    fit_keywords(catalogue, sayings.round(catalogue)).save(folder)


def _tune(network: SentenceNetwork, tokenizer: Tokenizer, catalogue: Catalogue, course: list[Saying]) -> None:
    topics = catalogue.all_topics()
    texts = {
        key: [*topic.names, *topic.matters[-ANCHORED:], *topic.examples[-ANCHORED:]]
        for key, topic in topics.items()
    }
    anchors = _vectors(network.eval(), tokenizer, set().union(*texts.values()))
    centres = nn.Parameter(
        normalize(torch.stack([sum(map(anchors.get, own)) for own in texts.values()]), dim=-1)
    )
    numbers = {key: number for number, key in enumerate(topics)}

    network.body.requires_grad_(False)
    tuned = network.body.encoder.layer[-TUNED_LAYERS:].requires_grad_(True)
    groups = [{"params": tuned.parameters()}, {"params": [*network.head.parameters()], "lr": HEAD_RATE}]
    optimizer = torch.optim.AdamW([*groups, {"params": [centres], "lr": CENTRE_RATE}], BODY_RATE, fused=True)
    batches = list(_batches(course))
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: min((step + 1) / 20, 1 - step / len(batches))
    )
    tuned.train()
    for step, batch in enumerate(batches):
        vectors, scores = network(*_padded(tokenizer, [saying.text for saying in batch]))
        intents = torch.tensor([INTENTS.index(saying.intent) for saying in batch])
        wanted = torch.tensor([numbers.get(saying.topic, -1) for saying in batch])
        nearness = SHARPNESS * vectors @ normalize(centres, dim=-1).T
        drift = torch.stack(
            [
                1 - vector @ anchors.get(saying.core, vector.detach())
                for vector, saying in zip(vectors, batch, strict=True)
            ]
        )
        losses = (
            cross_entropy(scores, intents, label_smoothing=SMOOTHING),
            cross_entropy(nearness, wanted, ignore_index=-1, reduction="sum") / len(batch),
            ANCHOR_WEIGHT * drift.mean(),
        )
        optimizer.zero_grad()
        torch.stack(losses).sum().backward()
        nn.utils.clip_grad_norm_(tuned.parameters(), 1.0)
        optimizer.step()
        schedule.step()
        if step % 50 == 0:
            log.info(
                "Step %d of %d: intents %.2f, topics %.2f, drift %.2f",
                step,
                len(batches),
                *map(Tensor.item, losses),
            )


def _batches(course: list[Saying]) -> Iterator[list[Saying]]:
    order = random.Random(0)
    for start in range(0, len(course), BATCH * SORTED_BATCHES):
        part = sorted(course[start : start + BATCH * SORTED_BATCHES], key=lambda saying: len(saying.text))
        batches = [part[first : first + BATCH] for first in range(0, len(part), BATCH)]
        yield from order.sample(batches, len(batches))


def _padded(tokenizer: Tokenizer, texts: Sequence[str]) -> tuple[Tensor, Tensor]:
    rows = [torch.tensor(tokenizer.encode(plain(text)).ids) for text in texts]
    masks = [torch.ones(len(row)) for row in rows]
    return nn.utils.rnn.pad_sequence(rows, batch_first=True), nn.utils.rnn.pad_sequence(
        masks, batch_first=True
    )


@torch.no_grad()
def _vectors(network: SentenceNetwork, tokenizer: Tokenizer, texts: Iterable[str]) -> dict[str, Tensor]:
    ordered = sorted(texts, key=lambda text: (len(text), text))
    parts = [
        network(*_padded(tokenizer, ordered[start : start + 64]))[0] for start in range(0, len(ordered), 64)
    ]
    return dict(zip(ordered, torch.cat(parts), strict=True))


def _keep_pieces(network: SentenceNetwork, tokenizer: Tokenizer, texts: Sequence[str]) -> Tokenizer:
    """A multilingual encoder is mostly pieces of other languages' words. Those of one letter all stay."""
    description = json.loads(tokenizer.to_str())
    if description["model"]["type"] != "Unigram":
        raise RecognizerError(
            "Only an encoder with a SentencePiece vocabulary can be cut down to some words."
        )
    pieces = description["model"]["vocab"]
    used = {piece for encoding in tokenizer.encode_batch(list(map(plain, texts))) for piece in encoding.ids}
    letters = {number for number, (piece, _) in enumerate(pieces) if len(piece) == 1 and piece < "\u0500"}
    kept = sorted({*range(description["model"]["unk_id"] + 1), *used, *letters})
    description["model"]["vocab"] = [pieces[number] for number in kept]
    description["added_tokens"] = [token for token in description["added_tokens"] if token["id"] in kept]
    table = network.body.embeddings.word_embeddings.weight
    network.body.embeddings.word_embeddings = nn.Embedding.from_pretrained(table.detach()[kept])
    return Tokenizer.from_str(json.dumps(description))


def _export(network: SentenceNetwork, path: Path) -> None:
    """The weights keep seven bits, as eight overflow on CPUs without VNNI."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch, warnings.catch_warnings(action="ignore"):
        full, small = Path(scratch, "full.onnx"), Path(scratch, "small.onnx")
        torch.onnx.export(
            network, (torch.ones(1, 9, dtype=torch.int64),), full, input_names=["tokens"],
            output_names=["vectors", "scores"], dynamic_axes={"tokens": {1: "length"}}, opset_version=20,
                dynamo=False,
        )  # fmt: skip
        quant_pre_process(full, full, skip_optimization=True, skip_symbolic_shape=True)
        logging.disable(logging.INFO)  # it reports each tensor to the root logger
        try:
            quantize_dynamic(full, small, ["MatMul", "Gather"], per_channel=True, reduce_range=True)
        finally:
            logging.disable(logging.NOTSET)
        model = onnx.load(small)
        onnx.helper.set_model_props(model, {"intents": " ".join(INTENTS)})
        onnx.save(model, small)
        small.replace(path)
