"""Fit the interpreter's weights, on sentences that the encoder was not trained on and on invented sites.

A site has some of the topics of one file of the catalogue, and some offices that any site has, each under one
of its names. Some names get a word more, as real ones have, and some fit no topic.
A caller mostly wants what the site has.

    python benchmarks/meaning_weights.py
"""

import csv
import random
import tomllib
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from namedial.recognizer.meaning.catalogue import FOLDER
from namedial.recognizer.meaning.interpreter import MODELS, Interpreter, MeaningWeights, Service

SENTENCES = Path(__file__).with_name("meanings") / "tuning.tsv"
SITES_OF_A_KIND = 3
UNSERVED_SHARE = 0.25  # of the sentences of the site's kind that it has no department for are still said
WRAPPINGS = ("{}", "{}", "{} Office", "Department of {}", "{} Services", "North {}", "{} Center")
OF_NO_TOPIC = (
    "4 West",
    "Anthropology",
    "Boiler House",
    "Flag Office",
    "Philosophy",
    "Project Orion",
    "Sterile Processing",
    "Unit B",
    "Weights and Measures",
)
OFFERED = 0.4


def main() -> None:
    chance, interpreter = random.Random(0), Interpreter(MODELS / "en")
    with SENTENCES.open(encoding="utf-8") as file:
        rows = [(row["sentence"], set(row["topics"].split())) for row in csv.DictReader(file, delimiter="\t")]
    kinds = {
        path.stem: tomllib.loads(path.read_text("utf-8")).get("topics") for path in (FOLDER / "en").iterdir()
    }
    sites = []
    for kind in ("hospital", "campus", "town") * SITES_OF_A_KIND:
        topics = kinds[kind] | kinds["company"]
        keys = [key for key in topics if chance.random() < (0.7 if key in kinds[kind] else 0.4)]
        names = [chance.choice(WRAPPINGS).format(chance.choice(topics[key]["names"])) for key in keys]
        keys, names = [*keys, *OF_NO_TOPIC], [*names, *OF_NO_TOPIC]
        calls = []
        for text, wanted in rows:
            served = wanted & set(keys) or {
                other for key in wanted & set(topics) for other in topics[key].get("otherwise", ())
            }
            right = np.array([key in served for key in keys])
            if right.any() or not wanted or (wanted & set(topics) and chance.random() < UNSERVED_SHARE):
                calls.append((interpreter.encode(text).vector, right))
        sites.append(([Service(number, (name,)) for number, name in enumerate(names)], calls))

    def results(values: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        # The invented sites have no examples of their own, so that weight is not fitted.
        interpreter.weights = MeaningWeights(*values)._replace(own_example=MeaningWeights().own_example)
        indexes = [(interpreter.index(services), calls) for services, calls in sites]
        return [
            (interpreter.chances(vector, index), right) for index, calls in indexes for vector, right in calls
        ]

    def loss(values: np.ndarray) -> float:
        shares = [
            chances[right].sum() if right.any() else 1 - chances.sum() for chances, right in results(values)
        ]
        return float(-np.log(np.maximum(shares, 0) + 1e-3).mean())

    def report(name: str, values: np.ndarray) -> None:
        found = results(values)
        served = sum(right.any() for _, right in found)
        offers = [right[chances.argmax()] for chances, right in found if chances.max() >= OFFERED]
        print(
            f"{name}: loss {loss(values):.3f}; right for {sum(offers)} of {served} callers with a department;"
        )
        print(f"  wrong for {len(offers) - sum(offers)} of all {len(found)}")
        print(" ", MeaningWeights(*np.round(values, 2).tolist()))

    start = np.array(MeaningWeights())
    report("Shipped", start)
    bounds = [(5, 40), (-3, 3), (-8, 8), (3, 40), (0, 1), (0, 30), (-4, 4), (0, 3), (0, 4), (-6, 3), (0, 1)]
    report(
        "Fitted",
        minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-3, "maxiter": 25}).x,
    )


if __name__ == "__main__":
    main()
