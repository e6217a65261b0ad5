import numpy as np
import pytest

torch = pytest.importorskip("torch")

from namedial.recognizer.acoustic.model import shipped_model  # noqa: E402
from namedial.recognizer.acoustic.tdnn import Network  # noqa: E402
from namedial.recognizer.training.borrowing import column_shares  # noqa: E402
from namedial.recognizer.training.inputs import Inputs  # noqa: E402
from namedial.recognizer.training.network import Tdnn  # noqa: E402


def run(network, features):
    with torch.no_grad():
        return network(
            torch.from_numpy(features), torch.ones(len(features) // 2, dtype=bool), network.output()
        )


@pytest.mark.parametrize("lda", [False, True])
def test_numpy_runs_the_network_that_torch_trained(lda):
    chance = np.random.default_rng(0)
    features = chance.normal(3, 2, (400, 20)).astype(np.float32)
    inputs = Inputs.fit(features, chance.integers(30, size=400), lda)
    network = Tdnn(inputs.width, shipped_model("en").states, 16, 3)
    torch.nn.init.normal_(network.rows)
    assert inputs.width == (16 if lda else 20)
    scores = Network(inputs.export(network))(features, last=True)
    np.testing.assert_allclose(scores, run(network, inputs(features)), atol=1e-3)


@pytest.mark.parametrize("same_states", [True, False])
def test_a_network_scores_phones_as_the_model_it_starts_from_and_with_its_states_letters_too(same_states):
    model = shipped_model("en")
    weights, kept = model.weights, slice(None if same_states else model.states.first_letter_column)
    network = Tdnn(len(weights.mean), model.states, weights.taps.shape[2], len(weights.taps))
    network.adopt(weights, None if same_states else column_shares(model.states, model.states))
    features = (
        np.random.default_rng(0).normal(weights.mean, weights.deviation, (60, len(weights.mean))).astype("f")
    )
    scores = run(network, Inputs(weights.mean, weights.deviation)(features))
    np.testing.assert_allclose(scores[:, kept], Network(weights)(features, last=True)[:, kept], atol=1e-2)
