"""One two-needle recording, analysed both ways and compared."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

from msgspec import structs

from rtscan.analysis import analyze_scan
from rtscan.classical import classical_scan
from rtscan.details import UNSTATED, Details
from rtscan.errors import RtscanError
from rtscan.evaluation.validation import Validation, validate
from rtscan.files.contents import Channel
from rtscan.files.embedded import published
from rtscan.files.recording import Recording
from rtscan.files.truth import is_simulation
from rtscan.measures import polarity_warning
from rtscan.model import UNCALIBRATED, Scan
from rtscan.settings import AnalysisSettings
from rtscan_app.validate.figures import side_by_side

_DEFAULTS = AnalysisSettings()
_NOTHING_SHARED = (
    "No unit is seen by both needles, so nothing could be judged: check the trigger's channel, "
    "and put that needle in line with the scanning one along the fibres."
)


@dataclass(frozen=True)
class Judged:
    """Holds no signal, so that a whole folder fits in memory."""

    name: str
    validation: Validation
    trigger: str = ""
    settings: AnalysisSettings = _DEFAULTS
    simulated: bool = False
    details: Details = UNSTATED
    warnings: tuple[str, ...] = ()
    images: dict[int, str] = field(default_factory=dict)
    """By single-needle unit."""

    @property
    def on_trial(self) -> dict[str, object]:
        """The settings beside the method that differ from the defaults, be they given or a session's own."""
        values = structs.asdict(self.settings).items()
        return {
            name: value for name, value in values if name != "method" and value != getattr(_DEFAULTS, name)
        }


def trigger_channel(recording: Recording, wanted: str) -> Channel:
    still = recording.channel(wanted, "--trigger")
    if still is recording.channels[recording.needle or 0]:
        raise RtscanError(f"{still.name} is the scanning needle: name the still one with --trigger.")
    return still


def judge(
    name: str,
    recording: Recording,
    scan: Scan,
    settings: AnalysisSettings,
    trigger: str,
    negative_up: bool,
    advance: Callable[..., None],
) -> Judged:
    """Calls `advance` twice for each window."""
    still = trigger_channel(recording, trigger)
    if still.unit not in ("mV", UNCALIBRATED):
        raise RtscanError(f"{still.name} is in {still.unit}, so it is no needle: name one with --trigger.")
    if len(set(scan.depth_mm.tolist())) < 2:
        raise RtscanError(
            f"The needle of {recording.path} never moves, so there is no linking to judge: "
            "give a scan, or its schedule with --window-ms, --move-ms and --step-um."
        )
    # The yardstick keeps the usual settings, whichever are on trial.
    classical = classical_scan(
        scan, still.samples(), trigger_fs=still.fs, trigger_start_s=still.offset_s, progress=advance
    )
    single = analyze_scan(scan, settings, advance, findings=False)
    validation = validate(single, classical)
    warnings = polarity_warning(single), None if validation.pairs else _NOTHING_SHARED
    return Judged(
        name,
        validation,
        still.name,
        settings,
        _simulated(recording),
        published(scan.details),
        tuple(filter(None, warnings)),
        {pair.unit: side_by_side(single, classical, pair, negative_up) for pair in validation.pairs},
    )


def _simulated(recording: Recording) -> bool:
    with contextlib.suppress(RtscanError):  # a damaged truth plays no part here
        return recording.simulated or is_simulation(recording.path)
    return False
