"""What a result leaves unexplained and what its confidence means, in the same words wherever it is shown."""

import numpy as np

from rtscan.corridor import by_window, course_of
from rtscan.curation.drafts import gives_probabilities
from rtscan.measures.unexplained import unexplained_share, worst_stretch
from rtscan.model import Flag, Result, sites_in
from rtscan.signal.contacts import left_out
from rtscan_app.labels import amplitude
from rtscan_app.plurals import counted, counted_or_no

NOT_MEASURED = "not measured"
VOIDED = (
    "A unit that was merged, split or trimmed has no confidence. "
    "Nor has one that gained or lost a trace in the signal."
)


def unexplained_figure(result: Result) -> str:
    if not result.spikes:
        return NOT_MEASURED
    share = unexplained_share(result)
    return "no clear spike" if share is None else _percent(share)


def survey_line(result: Result) -> str:
    if not result.spikes:
        return f"Slips, rests and unexplained spikes were {NOT_MEASURED}."
    words = [f"{_spikes(by_window(result))}."]
    if result.sources and any(result.unexplained):
        discharges = sum(len(source.times) for source in result.sources)
        words.append(f"The spikes of other potentials ({discharges:,} discharges) count among them.")
    words.append(f"Found {_disturbances(result)}.")
    if unsound := _left_out(result):
        words.append(f"Left out as flat, clipped or noisy: {'; '.join(unsound)}.")
    if result.hum:
        words.append(f"Mains hum of {amplitude(result.hum, result.amplitude_unit)} RMS was taken out.")
    if result.cautions:
        words += [*result.cautions, "Every confidence is lowered."]
    return " ".join(words)


def _disturbances(result: Result) -> str:
    """A needle that is held still takes no step at which to slip."""
    course = course_of(result)
    rests = counted_or_no(course.rests, "rest")
    return f"{counted_or_no(course.slips, 'slip')} and {rests}" if course.moved else rests


def _left_out(result: Result) -> list[str]:
    """Without a word of them, a dead contact's stretch passes for silent muscle."""
    if not result.site_contact:
        return []
    table = sites_in(result).table
    counts = np.sum([left_out([Flag(each) for each in row]) for row in result.flags[table].tolist()], axis=0)
    ups_mm = result.depth_mm[table[0]].max() - result.depth_mm[table[0]]
    return [
        (f"the contact {up_mm:.4g} mm up the shaft" if up_mm else "the deepest contact")
        + f", in {count} of {counted(len(table), 'window')}"
        for up_mm, count in zip(ups_mm, counts, strict=True)
        if count
    ]


def confidence_meaning(result: Result) -> str:
    if not gives_probabilities(result):
        return "Confidence only ranks these units; it is no probability."
    words = "Confidence is the probability that a unit is pure and whole (calibrated by simulation)."
    return words + " Where the tissue slips, it can be too high." * bool(result.slips)


def _spikes(result: Result) -> str:
    share = unexplained_share(result)
    if share is None:
        return "There is no clear spike to explain"
    counts = f"{sum(result.unexplained):,} of {sum(result.spikes):,}"
    words = f"{_percent(share)} of the clear spikes ({counts}) are unexplained"
    if stretch := worst_stretch(result):
        words += f", and {_percent(unexplained_share(result, *stretch) or 0)} {_where(result, *stretch)}"
    return words


def _where(result: Result, first: int, last: int) -> str:
    if not np.ptp(result.depth_mm):
        return f"in window {first}" if first == last else f"in windows {first} to {last}"
    low, high = sorted(result.depth_mm[[first, last]])
    return f"at {low:.2f} mm" if first == last else f"at {low:.2f} to {high:.2f} mm"


def _percent(share: float) -> str:
    """Rounding never makes none of some, nor all of most."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"
