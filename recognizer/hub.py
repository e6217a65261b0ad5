"""Pretrained models: from a folder that the operator names, or from their publisher on the model hub."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

from namedial.recognizer.errors import RecognizerError

ANSWER_SECONDS = 10.0

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")

log = logging.getLogger(__name__)


def model_folder(model: str, files: Sequence[str], fetch: bool = True) -> Path | None:
    """The folder that holds the model's `files`. None if they are not here, and cannot be fetched now."""
    if not _HUB_NAME.fullmatch(model) or Path(model).is_dir():
        if absent := [file for file in files if not Path(model, file).is_file()]:
            raise RecognizerError(f"{model}: the model's folder has no {', '.join(absent)}.")
        return Path(model)
    paths = [try_to_load_from_cache(model, file) for file in files]
    if not all(isinstance(path, str) for path in paths):
        if not fetch:
            return None
        try:
            # With no network, a download would try again for minutes.
            get_hf_file_metadata(hf_hub_url(model, files[0]), timeout=ANSWER_SECONDS)
            log.info("Fetching %s from huggingface.co", model)
            paths = [hf_hub_download(model, file) for file in files]
        except Exception as error:  # the client passes on those of its HTTP library
            log.info("No %s from huggingface.co: %s", model, error)
            return None
    return Path(str(paths[0])).parent
