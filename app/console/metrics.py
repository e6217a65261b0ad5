"""The line's figures for Prometheus. They hold no names and no telephone numbers."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from namedial.app.console.line.standing import DELAY_BOUNDS, Standing


class LineMetrics(Collector):
    def __init__(self, standing: Standing) -> None:
        self._standing = standing

    def collect(self) -> Iterator[Metric]:
        line, tally = self._standing, self._standing.tally
        gauges = {
            "healthy": ("1 while calls can be taken.", line.health == "ok"),
            "registered": ("1 while registered with the PBX.", line.registration == "registered"),
            "lines": ("Calls that can be held at once.", line.lines),
            "live_calls": ("Calls in progress.", len(line.calls)),
            "listings": ("Listings that callers may reach.", line.listings),
            "directory_in_step": ("0 while changes cannot be picked up.", not line.trouble),
            "directory_loaded_timestamp_seconds": ("When the listings were loaded.", line.loaded.timestamp()),
            "unstored_calls": ("Calls that wait for the database.", line.backlog),
        }
        for name, (meaning, value) in gauges.items():
            yield GaugeMetricFamily(f"namedial_{name}", meaning, value=value)
        yield _counters("namedial_calls", "Finished calls.", "outcome", tally.outcomes)
        yield _counters("namedial_refused", "Refused SIP requests.", "reason", tally.refused)
        yield CounterMetricFamily("namedial_turns", "Turns of finished calls.", value=tally.turns)
        yield CounterMetricFamily("namedial_sip_restarts", "Restarted SIP processes.", value=tally.restarts)
        yield HistogramMetricFamily(
            "namedial_reply_delay_seconds",
            "From the end of speech to the reply, on the audio's clock.",
            buckets=list(zip(map(floatToGoString, DELAY_BOUNDS), accumulate(tally.delays), strict=True)),
            sum_value=tally.delay_seconds,
        )


def _counters(name: str, meaning: str, label: str, counts: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(name, meaning, labels=[label])
    for value, count in sorted(counts.items()):
        family.add_metric([value], count)
    return family
