"""Open a voice's network. Once it is optimized and on disk, all processes map one copy of its weights."""

import os
import shutil
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

KEPT = 8  # voices, besides the newest
_GRAPH, _WEIGHTS, _CHECKSUM = "graph.onnx", "weights", "checksum"


def open_network(model: Path, prepared: Path | None) -> Any:
    """`prepared` is made where it is missing or damaged. Where it cannot be, `model` is used as it is."""
    if prepared and not _is_whole(prepared):
        with suppress(OSError):
            _prepare(model, prepared)
        if not _is_whole(prepared):
            prepared = None
    return _session(prepared / _GRAPH, optimize=False) if prepared else _session(model, optimize=True)


def _prepare(model: Path, prepared: Path) -> None:
    prepared.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(prepared.parent.iterdir(), key=os.path.getmtime)[:-KEPT]:
        shutil.rmtree(old, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=prepared.parent, ignore_cleanup_errors=True) as name:
        draft = Path(name)
        with suppress(Exception):  # onnxruntime's errors share no other base, and the next try shows them
            _session(model, optimize=True, save_in=draft)
            (draft / _CHECKSUM).write_text(_checksum(draft))
        if not _is_whole(prepared):  # else another process was quicker
            shutil.rmtree(prepared, ignore_errors=True)
            draft.rename(prepared)


def _session(graph: Path, optimize: bool, save_in: Path | None = None) -> Any:
    import onnxruntime

    options, levels = onnxruntime.SessionOptions(), onnxruntime.GraphOptimizationLevel
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # No two sentences are of one length, so these would only keep the memory of the longest.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    options.log_severity_level = 4
    # The level above this one would tie the saved graph to one kind of processor, and is no faster.
    options.graph_optimization_level = levels.ORT_ENABLE_EXTENDED if optimize else levels.ORT_DISABLE_ALL
    if save_in:
        options.optimized_model_filepath = str(save_in / _GRAPH)
        options.add_session_config_entry("session.optimized_model_external_initializers_file_name", _WEIGHTS)
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


def _is_whole(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder).encode()
    return False


def _checksum(folder: Path) -> str:
    checksum = 0
    for name in (_GRAPH, _WEIGHTS):
        with (folder / name).open("rb") as file:
            while chunk := file.read(1 << 20):
                checksum = zlib.crc32(chunk, checksum)
    return str(checksum)
