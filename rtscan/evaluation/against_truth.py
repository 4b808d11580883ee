"""Every figure of merit of a result, for a scan whose truth is known."""

from rtscan.evaluation.ceilings import Ceiling, ceiling_prototypes
from rtscan.evaluation.decomposition import decomposition_figures, segment_figures, traces_by_position
from rtscan.evaluation.figures import Figures
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.model import Result, Scan, one_contact, site_windows
from rtscan.settings import AnalysisSettings
from rtscan.simulation.truth import Truth
from rtscan.thesis.decomposition import decompose
from rtscan.thesis.method import link

_THESIS = AnalysisSettings(method="phc")


def evaluate(scan: Scan, truth: Truth, result: Result) -> Figures:
    """Hold a result against the truth of its simulated scan.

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
