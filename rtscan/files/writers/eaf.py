"""Firings as an EMGLAB annotation file."""

from pathlib import Path

from rtscan.files.embedded import detail_lines
from rtscan.files.outputs import writing
from rtscan.files.overwriting import OWN_EAF_MARK, is_result
from rtscan.model import Result

_DOCUMENT = """<?xml version="1.0" encoding="ASCII"?>
<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">
{mark}
<emglab_version>0.01</emglab_version>
<emglab_spike_header>
<time></time>
<unit></unit>
<chan></chan>
</emglab_spike_header>
<emglab_spike_events>
{events}</emglab_spike_events>
</emglab_annotation_file>
"""


def write_eaf(path: Path, result: Result) -> None:
    """In order of time. The needle is channel 1, as in the WFDB record that rtscan writes."""
    firings = sorted((time_s, unit.id) for unit in result.units for time_s in unit.firings.tolist())
    events = "".join(f"{time_s:.6f} {unit} 1\n" for time_s, unit in firings)
    mark = f"{OWN_EAF_MARK}\n<!-- Edited in a review. -->" if result.edits else OWN_EAF_MARK
    mark += "".join(f"\n<!-- {line} -->" for line in detail_lines(result.details))
    with writing(path, is_result) as partial:
        partial.write_text(_DOCUMENT.format(mark=mark, events=events), "ascii")
