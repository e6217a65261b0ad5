import pytest

from namedial.recognizer import hub
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.transcript.preparing import prepare
from namedial.recognizer.transcript.store import FILES, is_prepared
from namedial.recognizer.transcript.transcriber import open_second_opinion


def test_a_model_that_cannot_be_fetched_stays_missing(monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError

    monkeypatch.setattr(hub, "get_hf_file_metadata", refuse)
    assert not prepare("example/transcriber")
    assert not is_prepared("example/transcriber")


def test_a_folder_says_which_files_it_lacks(tmp_path):
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(RecognizerError, match=r"has no tokenizer\.json, model\.safetensors"):
        prepare(str(tmp_path))


def test_a_folder_with_something_else_in_it_is_refused(tmp_path):
    for file in FILES:
        (tmp_path / file).write_text('{"model_type": "whisper"}')
    with pytest.raises(RecognizerError, match="another network"):
        prepare(str(tmp_path))


def test_a_missing_second_opinion_is_named():
    with pytest.raises(RecognizerError, match=r"\./nowhere|whisper"):
        open_second_opinion("./nowhere")
