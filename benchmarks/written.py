"""Written calls to any directory, in voices that training never heard. The voices take the calls in turn.

    python benchmarks/written.py DIRECTORY TABLE... [--no-aliases] [--kinds urgent,need] [--json FILE]

The operator is 100 and the emergency route 5555. A voice of Kokoro needs --kokoro, the folder of voice files
in the npm package kokoro-js. Each sentence is synthesized once, and kept in the cache.
"""

import argparse
import json
from pathlib import Path

from caller_voices import HELD_OUT, kept_voice

from namedial.app.settings.loading import load_settings
from namedial.app.simulation.scores import CallScores
from namedial.app.simulation.scoring import score_written_calls
from namedial.app.simulation.stage import OfflineSite
from namedial.app.simulation.written import read_written_calls
from namedial.db.importing.files import read_directory
from namedial.recognizer.cache_folder import cache_folder

SITE = {
    "routes.operator": "100",
    "routes.emergency": "5555",
    "routes.voicemail": "*{number}",
    "dialog.numbers": {"mobile": "all", "pager": "all"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("directory", type=Path)
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--language", default="en")
    parser.add_argument(
        "--no-aliases", action="store_true", help="drop the departments' aliases and examples"
    )
    parser.add_argument("--kinds", help="only the calls of these kinds")
    parser.add_argument("--kokoro", type=Path, default=Path("voices"), help="the folder with af_heart.bin")
    parser.add_argument("--voices", default=",".join(HELD_OUT))
    parser.add_argument("--json", type=Path, help="write the figures and every transcript here")
    arguments = parser.parse_args()

    calls = [call for table in arguments.tables for call in read_written_calls(table)]
    calls = [call for call in calls if not arguments.kinds or call.kind in arguments.kinds.split(",")]
    listings = read_directory(arguments.directory)
    if arguments.no_aliases:
        listings = [each._replace(aliases=(), examples=()) if each.service else each for each in listings]
    stage = OfflineSite.of(listings, load_settings(None, SITE | {"language": arguments.language}))
    names, scored = arguments.voices.split(","), []
    for index, name in enumerate(names):
        voice = kept_voice(name, arguments.kokoro, cache_folder() / "caller-voices", arguments.language)
        scored += score_written_calls(calls[index :: len(names)], stage, voice).calls
    scores = CallScores(scored, f"written calls in the voices {arguments.voices}; {len(listings):,} listings")
    print(scores)
    if arguments.json:
        arguments.json.write_text(json.dumps(scores.as_json(), indent=1), "utf-8")


if __name__ == "__main__":
    main()
