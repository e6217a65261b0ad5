from namedial.app.engine import models
from namedial.app.settings.loading import load_settings


def test_the_voices_of_both_languages_are_fetched_and_a_missing_one_is_told(monkeypatch, tmp_path):
    asked = []
    monkeypatch.delenv("NAMEDIAL_VOICE", raising=False)
    monkeypatch.setattr(
        models, "find_model", lambda name: asked.append(name) or (tmp_path if "en_" in name else None)
    )
    assert models.fetch_voices(load_settings(None, {"voice": "espeak"})) and not asked
    assert not models.fetch_voices(load_settings(None, {"second_language.language": "de"}))
    assert asked == ["de_DE-thorsten-medium", "en_US-ljspeech-medium"]
