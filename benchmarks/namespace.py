"""A network of loopback alone, for the benchmarks that start a SIP stack."""

import os
import sys


def enter_namespace() -> None:
    """Start this script again in there. Whatever it must download has to be fetched before."""
    if os.environ.get("NAMEDIAL_BENCHMARK_NAMESPACE") is None:
        inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", sys.executable, *sys.argv]
        os.execvpe(
            "unshare", ["unshare", "-rn", *inside], {**os.environ, "NAMEDIAL_BENCHMARK_NAMESPACE": "1"}
        )
