"""Every figure of merit of a result, for a scan whose truth is known."""

from rtscan.by_site import one_contact, site_windows
from rtscan.evaluation.ceilings import Ceiling, ceiling_prototypes
from rtscan.evaluation.decomposition import decomposition_figures, segment_figures, traces_by_position
from rtscan.evaluation.figures import Figures
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.model import Result, Scan
from rtscan.settings import AnalysisSettings
from rtscan.simulation.truth import Truth
from rtscan.thesis.decomposition import decompose
from rtscan.thesis.method import link

_THESIS = AnalysisSettings(method="phc")


def evaluate(scan: Scan, truth: Truth, result: Result) -> Figures:
    """Hold a result against the truth of its simulated scan.

    The figures are the thesis's. A unit is visible where its peak passes Quiroga's threshold. An error is
    the energy of the difference over the true energy, at the best shift.

    - For each train: `train_accuracy_inside` and `_outside` the territory, with a margin of 5 ms, and
      `prototype_error_inside` and `_outside`.
    - For each position: `train_count_accuracy` against the visible units, and `segments_classified`, the
      share of the thesis's segments within 2.5 ms of a firing.
    - For each crossed unit: the share held of its core, `core_accuracy`, and of its visible positions,
      `completeness`; `uniqueness`, the share of the traces that are its own; `misalignment_ms`, the range
      of the traces' best shifts, and `step_misalignment_ms`, their mean change.
    - For each crossed unit too: `error_noise` and `error_align` where it is both held and visible, and
      `error_link` and `error_total` where it is either. The first of each pair shifts each trace on its
      own. A unit that was not found has errors of 1.
    - For the scan: `units_found`, `units_extra`, `units_missed` and `unit_count_accuracy`. Here a unit
      that was not crossed is extra.
    - What `headline` sums up: `recovered`, `core_whole`, `unit_pure`, `core_firing_accuracy`, `core_error`,
      `core_shape_error`, `core_drift_ms`, `false_unit`, `nearby_unit`, `sure_unit_wrong` and
      `right_unit_sure`.

    Args:
        scan: The simulated scan.
        truth: The truth that came with it.
        result: The units found in a scan.

    Returns:
        For each figure of merit, a value per train, position, unit or scan.
    """
    reference = Reference(scan, truth)
    linking = linking_figures(reference, result)
    traces = traces_by_position(result)
    segments = [decompose(window, scan.fs, _THESIS).segments for window in site_windows(scan)]
    return decomposition_figures(reference, traces) | segment_figures(segments, traces) | linking


def evaluate_ceiling(
    scan: Scan, truth: Truth, kind: Ceiling, settings: AnalysisSettings = _THESIS
) -> Figures:
    reference = Reference(one_contact(scan, "A ceiling"), truth)
    prototypes = ceiling_prototypes(reference, kind, settings)
    return decomposition_figures(reference, prototypes) | linking_figures(
        reference, link(scan, prototypes, settings)
    )
