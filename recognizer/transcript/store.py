"""Where the transcriber's prepared weights are kept. It is light enough for the server's own process."""

from pathlib import Path

from namedial.recognizer.cache import Cache, key_of

CONFIG, TOKENIZER, WEIGHTS = FILES = ("config.json", "tokenizer.json", "model.safetensors")
FORMAT = 1  # of the prepared weights

TRANSCRIBERS = Cache("transcribers", kept=2)


def prepared_key(model: str) -> str:
    """`model`: a name on the hub, or a folder, whose weights may be replaced."""
    if (file := Path(model, WEIGHTS)).is_file():
        return key_of(FORMAT, str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns)
    return key_of(FORMAT, model)


def is_prepared(model: str) -> bool:
    return TRANSCRIBERS.has(prepared_key(model))
