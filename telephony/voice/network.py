"""Open a voice's network. Once it is optimized and on disk, all processes map one copy of its weights."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from namedial.telephony.voice.caching import VoiceCache

_GRAPH, _WEIGHTS = "graph.onnx", "weights"


def open_network(model: Path, key: str, networks: VoiceCache | None) -> Any:
    """Where the cache cannot be written, `model` is used as it is."""
    if networks:
        with suppress(Exception):  # onnxruntime's errors share no other base, and the next try shows them
            prepared = networks.entry(key, lambda folder: _session(model, optimize=True, save_in=folder))
            return _session(prepared.folder / _GRAPH, optimize=False)
    return _session(model, optimize=True)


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
