"""From kept calls to an accepted pronunciation."""

import io

import numpy as np
import soundfile

from namedial.app.console import learning
from namedial.db.call_record import TurnRecord

from ...rig.network import eventually


def test_how_callers_say_a_name_is_proposed_until_it_is_accepted(admin, api, site, add_call, monkeypatch):
    monkeypatch.setattr(learning, "run_apart", lambda function, *arguments: function(*arguments))
    site.store.edit(2, surname="Featherstonehaugh")
    for words in ("Fanshaw.", "Doctor Fanshaw?", "Fanshaw, please.", "Fanshaw!"):
        soundfile.write(wav := io.BytesIO(), np.pad(site.voice.say(words), 2400), 8000, format="WAV")
        call = add_call({0: wav.getvalue()}, turns=(TurnRecord(mode="spoken"),))  # it reached listing 1
        site.calls.mark(call, 2)
    admin.submit("/names/listen")
    eventually(lambda: not site.learner.lesson.running, patience=300)
    (learned,) = api.get("/api/pronunciations").json()["proposals"]
    assert (learned["listing_id"], learned["recordings"]) == (2, 4) and "ʃ" in learned["ipa"]
    assert f'value="{learned["ipa"]}">Accept' in admin.get("/names").text
    admin.submit("/listings/2/pronunciation", ipa=learned["ipa"])
    assert site.store.get(2).surname_pronunciation == learned["ipa"]
    assert api.get("/api/pronunciations").json()["proposals"] == []
