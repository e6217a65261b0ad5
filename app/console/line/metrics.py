"""The line's figures for Prometheus. They hold no names and no telephone numbers."""

import time
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from namedial.app.server.status import DELAY_BOUNDS, ServerStatus
from namedial.app.server.syncs import Sync


class LineMetrics(Collector):
    def __init__(self, status: ServerStatus) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        line, tally = self._status, self._status.tally
        contact, now = line.contact, time.time()
        gauges = {
            "healthy": ("1 while calls can be taken.", line.health == "ok"),
            "registered": ("1 while registered with the PBX.", line.registration == "registered"),
            "lines": ("Calls that can be held at once.", line.lines),
            "live_calls": ("Calls in progress.", len(line.calls)),
            "listings": ("Listings that callers may reach.", line.listings),
            "directory_in_step": ("0 while changes cannot be picked up.", not line.trouble),
            "directory_loaded_timestamp_seconds": ("When the listings were loaded.", line.loaded.timestamp()),
            "unstored_calls": ("Calls that wait for the database.", line.backlog),
            "workers": ("Engine processes that take calls.", line.workers),
            "worker_lag_seconds": ("How far the slowest engine is behind its callers.", line.lag),
            "settings_in_step": ("0 after a SIGHUP whose settings were refused.", not line.refused_settings),
            "pbx_silent_seconds": (
                "Since the PBX was heard, or the start.",
                now - (contact.heard or line.started),
            ),
            "tls_failing": ("1 while every TLS handshake fails.", contact.is_locked_out),
            "roles_uncovered": ("Roles that are open and lead to nobody.", line.uncovered_roles),
        }
        for name, (meaning, value) in gauges.items():
            yield GaugeMetricFamily(f"namedial_{name}", meaning, value=value)
        ends = {("namedial",): contact.own_certificate_ends, ("pbx",): contact.pbx_certificate_ends}
        ends_at = {holder: end.timestamp() for holder, end in ends.items() if end}
        yield _gauges("certificate_end_timestamp_seconds", "For SIP over TLS.", ["holder"], ends_at)
        of_syncs: dict[str, tuple[str, Callable[[Sync], float]]] = {
            "timestamp_seconds": ("When it last succeeded, or 0.", lambda sync: sync.refreshed or 0),
            "failing": ("1 if its last try failed.", lambda sync: bool(sync.failure)),
            "stale": ("1 if it is older than it may be.", lambda sync: sync.stale_at <= now),
        }
        for name, (meaning, figure) in of_syncs.items():
            yield _gauges(
                f"sync_{name}", meaning, ["kind", "name"], {each[:2]: figure(each) for each in line.syncs}
            )
        yield _counters("calls", "Finished calls.", ["outcome"], tally.outcomes)
        yield _counters("attendant_calls", "Finished calls.", ["attendant", "outcome"], tally.by_attendant)
        yield _counters("handovers", "Calls that went to a route.", ["attendant", "route"], tally.handovers)
        yield _counters("endings", "Finished calls, by how they ended.", ["ending"], tally.endings)
        yield _counters("transfers", "Tries to put a caller through.", ["result"], tally.transfers)
        yield _counters("refused", "Refused SIP requests.", ["reason"], tally.refused)
        yield CounterMetricFamily(
            "namedial_worker_restarts", "Restarted engine processes.", value=tally.worker_restarts
        )
        yield CounterMetricFamily("namedial_turns", "Turns of finished calls.", value=tally.turns)
        yield CounterMetricFamily("namedial_sip_restarts", "Restarted SIP processes.", value=tally.restarts)
        yield HistogramMetricFamily(
            "namedial_reply_delay_seconds",
            "From the end of speech to the reply, by the wall clock.",
            buckets=list(zip(map(floatToGoString, DELAY_BOUNDS), accumulate(tally.delays), strict=True)),
            sum_value=tally.delay_seconds,
        )


def _gauges(name: str, meaning: str, labels: list[str], values: Mapping[Any, float]) -> Metric:
    family = GaugeMetricFamily(f"namedial_{name}", meaning, labels=labels)
    for key, value in values.items():
        family.add_metric(key, value)
    return family


def _counters(name: str, meaning: str, labels: list[str], counts: Mapping[Any, int]) -> Metric:
    family = CounterMetricFamily(f"namedial_{name}", meaning, labels=labels)
    for values, count in sorted(counts.items()):
        family.add_metric([values] if isinstance(values, str) else values, count)
    return family
