"""Move a trained network towards a site's speech, without letting it forget the rest."""

import copy
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from namedial.recognizer.acoustic.model import AcousticModel
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.training.batches import Batches
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.training.feed import fast_precision, masked
from namedial.recognizer.training.inputs import Inputs
from namedial.recognizer.training.network import Tdnn
from namedial.recognizer.training.splicing import Splicer
from namedial.recognizer.training.trainer import REPORT_STEPS, schedule, without_denormals

log = logging.getLogger(__name__)

RATE = 1.5e-4
LABEL_SHARE = 0.5  # of each frame's target; the rest is what the network said before
PRIOR_BATCHES = 5
PRIOR_COUNT = 3  # frames that every state is granted


@without_denormals()
def adapt_network(model: AcousticModel, speech: Sequence[Utterance], steps: int) -> AcousticModel:
    """Only the hidden layers learn, so the states that the site's names lack keep their outputs."""
    if model.lookup:
        raise RecognizerError(
            "A model with modalities cannot be adapted. Train it again with the new speech."
        )
    torch.manual_seed(0)
    weights, chance = model.weights, np.random.default_rng(0)
    batches = Batches(Splicer(speech, model.states, chance), [], model.recipe, chance)
    inputs, (blocks, _, width) = Inputs(weights.mean, weights.deviation), weights.taps.shape
    network = Tdnn(inputs.width, model.states, width, blocks)
    network.adopt(weights)
    before, output = copy.deepcopy(network), torch.from_numpy(weights.output.T.copy())
    optimizer = torch.optim.Adam([*network.input.parameters(), *network.blocks.parameters()], RATE)
    seen = np.concatenate([batches.draw().columns for _ in range(PRIOR_BATCHES)])
    log_priors = torch.from_numpy(
        np.log(np.bincount(seen, minlength=model.states.size) + PRIOR_COUNT)
    ).float()

    def log_posteriors(of: Tdnn, features: Tensor, real: Tensor) -> Tensor:
        with fast_precision(features.device):
            scores = of(features, real, output)
        return torch.log_softmax(2 * scores[real] + log_priors, dim=1)  # twice, as in `score_gradient`

    for step in range(1, steps + 1):
        batch = batches.draw()
        features, real = masked(torch.from_numpy(inputs(batch.features))), torch.from_numpy(batch.real)
        with torch.no_grad():
            targets = (1 - LABEL_SHARE) * log_posteriors(before, features, real).exp()
        targets[torch.arange(len(targets)), torch.from_numpy(batch.columns)[real]] += LABEL_SHARE
        (-(targets * log_posteriors(network, features, real)).sum(dim=1).mean()).backward()
        optimizer.param_groups[0]["lr"] = RATE * schedule(step, steps)
        optimizer.step()
        network.zero_grad()
        if step % REPORT_STEPS == 0 or step == steps:
            log.info("Adapting: step %d of %d", step, steps)
    adapted = inputs.export(network)._replace(output=weights.output, output_bias=weights.output_bias)
    return replace(model, weights=adapted)
