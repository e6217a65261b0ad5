import pytest

from namedial.telephony.voice import sentences
from namedial.telephony.voice.sentences import SentenceStore


def test_a_sentence_is_made_once_for_each_voice(tmp_path):
    assert SentenceStore(tmp_path, "anna").get("Hello.", lambda: b"first") == b"first"
    assert SentenceStore(tmp_path, "anna").get("Hello.", lambda: pytest.fail("made again")) == b"first"
    assert SentenceStore(tmp_path, "jon").get("Hello.", lambda: b"other") == b"other"


@pytest.mark.parametrize("length", [0, 6])
def test_a_cut_file_is_never_played(tmp_path, length):
    store = SentenceStore(tmp_path, "anna")
    store.get("Hello.", lambda: b"first")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:length])
    assert store.get("Hello.", lambda: b"again") == b"again"


def test_a_folder_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").write_text("in the way")
    assert SentenceStore(tmp_path / "file", "anna").get("Hello.", lambda: b"made") == b"made"


def test_the_folder_does_not_grow_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(sentences, "MOST_SENTENCES", 3)
    monkeypatch.setattr(sentences, "TRIM_EVERY", 1)
    for number in range(9):
        SentenceStore(tmp_path, "anna").get(str(number), lambda: b"made")
    assert len(list(tmp_path.iterdir())) == 3
