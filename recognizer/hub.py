"""Pretrained models: from a folder that the operator names, or from their publisher on the model hub."""

import logging
import re
import threading
from collections.abc import Sequence
from pathlib import Path

from huggingface_hub import get_hf_file_metadata, hf_hub_download, hf_hub_url, try_to_load_from_cache

from namedial.recognizer.errors import RecognizerError

PROBE_SECONDS = 10.0

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")

log = logging.getLogger(__name__)


def is_folder(model: str) -> bool:
    """Rather than a name on the hub, such as "nvidia/parakeet-tdt-0.6b-v3"."""
    return not _HUB_NAME.fullmatch(model) or Path(model).is_dir()


def model_folder(model: str, files: Sequence[str], fetch: bool = True) -> Path | None:
    """The folder that holds the model's `files`. None if they are not here, and cannot be fetched now."""
    if is_folder(model):
        if absent := [file for file in files if not Path(model, file).is_file()]:
            raise RecognizerError(f"{model}: the model's folder has no {', '.join(absent)}.")
        return Path(model)
    paths = [try_to_load_from_cache(model, file) for file in files]
    if not all(isinstance(path, str) for path in paths):
        if not fetch or not _is_offered(model, files[0]):
            return None
        log.info("Fetching %s from huggingface.co", model)
        try:
            paths = [hf_hub_download(model, file) for file in files]
        except Exception as error:  # the client passes on those of its HTTP library
            log.warning("The download of %s failed: %s", model, error)
            return None
    return Path(str(paths[0])).parents[files[0].count("/")]


def _is_offered(model: str, file: str) -> bool:
    """Asked in a thread, as no timeout covers a resolver that does not answer."""
    offered = threading.Event()

    def ask() -> None:
        try:
            get_hf_file_metadata(hf_hub_url(model, file), timeout=PROBE_SECONDS)
            offered.set()
        except Exception as error:
            log.debug("No %s from huggingface.co: %s", model, error)

    probe = threading.Thread(target=ask, daemon=True)
    probe.start()
    probe.join(PROBE_SECONDS)
    return offered.is_set()
