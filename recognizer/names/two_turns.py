"""λ-NBest over two turns: a name said in one, and spelled in the other."""

from namedial.recognizer.audio import Samples
from namedial.recognizer.hearing import Entry, Mode
from namedial.recognizer.names.confidence import Evidence
from namedial.recognizer.names.recognizer import Recognizer


def rank_two_turns(recognizer: Recognizer, spoken: Samples, spelled: Samples) -> list[str]:
    """Surnames, best first. The spoken name is scored for the spelling's candidates only."""
    spelling = recognizer.listen(mode=Mode.SPELLED).evidence(spelled)
    spelled_scores, priors = _scores(spelling), {n.surname: n.prior for n in spelling.names if not n.given}
    focus = [Entry(surname) for surname in spelled_scores]
    spoken_scores = _scores(recognizer.listen(focus=focus, mode=Mode.SPOKEN).evidence(spoken))
    pruned = max(spoken_scores.values(), default=0.0) - recognizer.tuning.joint_beam
    weight, sharpness = recognizer.tuning.spelled_weight, 2 * recognizer.tuning.sharpness

    def total(surname: str) -> float:
        joined = weight * spelled_scores[surname] + (1 - weight) * spoken_scores.get(surname, pruned)
        return sharpness * joined + priors[surname]

    return sorted(spelled_scores, key=total, reverse=True)


def _scores(evidence: Evidence) -> dict[str, float]:
    return {name.surname: name.reading.score for name in evidence.names if not name.given}
