"""How near the readings by origin come to the dictionary's, on the surnames that it has.

python benchmarks/pronunciations.py DATA
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from lists import common_names
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.lexicon.language import load_language
from namedial.recognizer.lexicon.origins import origin_of
from namedial.recognizer.lexicon.pronunciation import espeak_voice, in_dictionary, letter_to_sound, pronounce


def main(data: Path) -> None:
    english, edits = load_language("en"), defaultdict(list)
    with espeak_voice(english):
        for name in map(str.lower, common_names(data, "us-surnames.tsv")):
            if in_dictionary(name, english) and (origin := origin_of(name, english)):
                right, ways = pronounce(name, english), (letter_to_sound(name, english), origin.read(name))
                row = [min(Levenshtein.distance(way, one) for one in right) for way in ways]
                edits[origin.title].append(row)
                edits["all"].append(row)
    print("| Origin | Names | Phones wrong: letter-to-sound | the nearer of it and the origin's | Weight |")
    for title, rows in sorted(edits.items()):
        usual, native = np.array(rows).T
        weight = np.log(np.sum(native < usual) / np.sum(usual < native))
        nearer = np.minimum(usual, native).mean()
        print(f"| {title} | {len(rows):,} | {usual.mean():.2f} | {nearer:.2f} | {weight:.1f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
