"""Fit the interpreter's weights on the tuning sites, whose sentences the encoder was not trained on.

python benchmarks/meaning_weights.py
"""

import numpy as np
from scipy.optimize import minimize
from tuning_sites import EMERGENCY, serves, tuning_sites

from namedial.recognizer.hearing import Intent
from namedial.recognizer.meaning.interpreter import MeaningWeights, load_interpreter

UNSERVED_WEIGHT = 2.0  # the sites have few callers whom no listing serves
# The sites have no examples of their own, so `own_example` is not fitted.
OF_DANGER = ("danger", "danger_by_encoder", "danger_by_keywords")
OF_SERVICES = tuple(name for name in MeaningWeights._fields if name not in (*OF_DANGER, "own_example"))


def main() -> None:
    interpreter, sites = load_interpreter("en"), tuning_sites()
    sentences = {call: interpreter.sentence(call.turns[0]) for site in sites for call in site.calls}
    right = {
        call: np.array([serves(site.listings[service.id - 1], call) for service in site.services])
        for site in sites
        for call in site.calls
    }

    def services_loss() -> float:
        losses = []
        for site in sites:
            index = interpreter.index(site.services)
            for call in (call for call in site.calls if EMERGENCY not in call.right):
                chances, served = interpreter.chances(sentences[call], index), right[call].any()
                share = chances[right[call]].sum() if served else max(1 - chances.sum(), 0.0)
                losses.append(-np.log(share + 1e-3) * (1 if served else UNSERVED_WEIGHT))
        return float(np.mean(losses))

    def danger_loss() -> float:
        urgent = np.array([interpreter.intents(sentence)[Intent.URGENT] for sentence in sentences.values()])
        return float(
            -np.log(np.where([EMERGENCY in call.right for call in sentences], urgent, 1 - urgent)).sum()
        )

    for names, loss in ((OF_DANGER, danger_loss), (OF_SERVICES, services_loss)):
        start, before = np.array([getattr(interpreter.weights, name) for name in names]), loss()

        def scaled(factors: np.ndarray, names=names, loss=loss, start=start) -> float:  # noqa: ANN001
            values = (start * factors).round(4).tolist()
            interpreter.weights = interpreter.weights._replace(**dict(zip(names, values, strict=True)))
            return loss()

        options = {"eps": 5e-3, "maxiter": 12}
        found = minimize(scaled, np.ones(len(names)), bounds=[(0.1, 4)] * len(names), options=options)
        print(f"The loss goes from {before:.3f} to {scaled(found.x):.3f} with:")
        print(
            *(f"  {name} = {getattr(interpreter.weights, name):.3g}" for name in names), sep="\n", flush=True
        )


if __name__ == "__main__":
    main()
