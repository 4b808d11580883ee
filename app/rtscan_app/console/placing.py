"""Before Start: the potentials under the needle, and the noise and hum, from the last seconds of signal."""

import asyncio

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Scan
from rtscan_app.console.feed import Feed
from rtscan_app.labels import amplitude, labelled
from rtscan_drivers.clock import now
from rtscan_nodes import Picture
from rtscan_nodes.messages import Setup

_WINDOW_S, _WINDOWS = 0.75, 4
_EVERY_S = 1.0
_MOST_SHOWN = 8
_MEASURES = ("amplitude_mv", "rise_time_ms", "rate_hz")


async def follow_placement(feed: Feed, picture: Picture) -> None:
    heard, took_s = 0, 0.0
    while True:
        await asyncio.sleep(min(max(_EVERY_S, 4 * took_s), 3.0))
        status, setup, took_s = picture.status, picture.setup, 0.0
        wanted = feed.viewers and status.state == "ready" and not (status.stage and status.stage.returning)
        if wanted and setup and setup.stream:
            began, samples = now(), feed.recent(_WINDOW_S * _WINDOWS if feed.blocks_heard > heard else 0)
            heard = feed.blocks_heard
            feed.show("placement", **await asyncio.to_thread(under_the_needle, samples, setup))
            took_s = now() - began


def under_the_needle(samples: Floats, setup: Setup) -> dict[str, object]:
    """Each look starts afresh, since the operator's hand may have moved the needle. Largest first."""
    from rtscan.analysis import analyze_scan
    from rtscan.measures import as_measured, measure_units
    from rtscan.measures.table import representative
    from rtscan.signal.gauge import read_baseline

    assert setup.stream
    fs, unit = setup.stream.fs, setup.stream.amplitude_unit
    length = int(_WINDOW_S * fs)
    if len(samples) < _WINDOWS * length or not (baseline := read_baseline(samples, fs)):
        return {"potentials": None}
    starts = length * np.arange(_WINDOWS)
    scan = Scan(samples, fs, starts, starts + length, np.zeros(_WINDOWS), unit, setup.details)
    result = as_measured(analyze_scan(scan))
    found = sorted(
        zip(result.units, measure_units(result), strict=True),
        key=lambda pair: -np.ptp(representative(pair[0], result.depth_mm)[0]),
    )
    potentials = [
        {
            "wave": representative(each, result.depth_mm)[0].tolist(),
            "measures": [labelled(row)[name] for name in _MEASURES],
        }
        for each, row in found[:_MOST_SHOWN]
    ]
    return {
        "potentials": potentials,
        "count": len(found),
        "caution": " ".join(result.cautions),
        "noise": amplitude(baseline.noise, unit),
        "hum": f"{amplitude(baseline.hum, unit)} at {baseline.mains_hz} Hz" if baseline.hum else "none",
    }
