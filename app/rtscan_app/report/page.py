"""The reports as HTML. The templates escape all that they are given."""

import math
from collections.abc import Mapping, Sequence

from markupsafe import Markup

from rtscan._version import __version__
from rtscan.files.overwriting import REPORT_MARK
from rtscan.measures.pooling import Criteria
from rtscan.measures.table import NEAR_MV_PER_MS
from rtscan.model import Result
from rtscan_app.findings import sources_line
from rtscan_app.labels import MISSING
from rtscan_app.report.contents import Contents
from rtscan_app.report.reference import Reference
from rtscan_app.report.summary import Summary, groups
from rtscan_app.report.templates import templates
from rtscan_app.report.units import Listed
from rtscan_app.report.visit import Visit
from rtscan_app.survey import VOIDED, confidence_meaning, survey_line

_SCAN_COLUMNS = (
    "confidence",
    "depth_mm",
    "territory_mm",
    "cross_section_mm",
    "seen_mm",
    "extrapolated_mm",
    "fractions",
    "amplitude_mv",
    "duration_ms",
    "phases",
    "turns",
    "jiggle",
    "firings",
    "rate_hz",
    "interval_cv",
)
_STILL_COLUMNS = (
    "confidence",
    "amplitude_mv",
    "duration_ms",
    "area_mv_ms",
    "size_index",
    "phases",
    "turns",
    "rise_time_ms",
    "satellites",
    "jiggle",
    "firings",
    "rate_hz",
    "interval_cv",
)
_LONGEST_HEAD_PART = 48
"""In letters. The top margin holds two lines."""


def render(
    contents: Contents,
    units: Sequence[Listed],
    criteria: Criteria,
    images: Mapping[str, str],
    reference: Reference | None = None,
) -> str:
    return _filled(
        "session.html",
        report=contents,
        summary=Summary(units, contents.still),
        survey=survey_line(contents.result),
        reference=reference,
        confidence=_confidence_remark([contents.result]),
        criteria=criteria,
        images=images,
    )


def render_visit(
    visit: Visit, criteria: Criteria, images: Mapping[str, str], reference: Reference | None = None
) -> str:
    return _filled(
        "visit.html",
        visit=visit,
        reference=reference,
        sources_line=sources_line,
        confidence_in=lambda muscle: _confidence_remark([each.contents.result for each in muscle.pooled]),
        criteria=criteria,
        images=images,
    )


def _filled(template: str, **values: object) -> str:
    environment = templates()
    environment.filters["page_head"] = _page_head
    environment.globals.update(
        columns={False: _SCAN_COLUMNS, True: _STILL_COLUMNS},
        groups=groups,
        missing=MISSING,
        near_slope=NEAR_MV_PER_MS,
        mark=REPORT_MARK,
        version=__version__,
    )
    return environment.get_template(template).render(values)


def _page_head(parts: Sequence[str | None]) -> Markup:
    """A CSS string. HTML's escapes mean nothing in a style sheet, so all but letters and digits get CSS's."""
    text = " · ".join(_shortened(" ".join(part.split())) for part in parts if part)
    return Markup('"' + "".join(each if each.isalnum() else f"\\{ord(each):06x}" for each in text) + '"')


def _shortened(text: str) -> str:
    """In the middle, since the names of a visit's sessions differ at their ends."""
    half = _LONGEST_HEAD_PART // 2
    return text if len(text) <= _LONGEST_HEAD_PART else f"{text[:half]}…{text[-half:]}"


def _confidence_remark(results: Sequence[Result]) -> str:
    remarks = []
    for result in results:
        lacking = [math.isnan(unit.confidence) for unit in result.units]
        if lacking and (result.spikes or not all(lacking)):
            remarks += [confidence_meaning(result)] + [VOIDED] * (any(lacking) and bool(result.edits))
    return " ".join(dict.fromkeys(remarks))
