"""Scans and results of several contacts, seen as one corridor of sites."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtscan.errors import RtscanError
from rtscan.model import Result, Scan, Unit, Window
from rtscan.sites import Sites, sites_of


def site_windows(scan: Scan) -> Iterator[Window]:
    """One contact's samples each, numbered and ordered as the scan's result has its sites."""
    rows, sites = np.atleast_2d(scan.emg), sites_of(scan.depth_mm, scan.contact_mm)
    for site, (contact, position, depth_mm) in enumerate(zip(*sites, strict=True)):
        start = int(scan.starts[position])
        yield Window(site, float(depth_mm), start, rows[contact, start : scan.stops[position]])


def one_contact(scan: Scan, purpose: str) -> Scan:
    """The scan itself, for work that knows nothing of several contacts."""
    if len(scan.contact_mm) > 1:
        raise RtscanError(
            f"{purpose} takes one needle channel, and this scan has {len(scan.contact_mm)} contacts: "
            "pick one with --channel. Of a session, first make a new one with rtscan analyze --channel."
        )
    return scan


def at_sites(result: Result, sites: Sites) -> Result:
    """The result of a needle with one contact is left as it is."""
    if not sites.contact.any():
        return result
    return replace(
        result, site_contact=tuple(sites.contact.tolist()), site_position=tuple(sites.position.tolist())
    )


def in_site_order(unit: Unit, sites: Sites) -> Unit:
    """A unit of a running scan, with its traces numbered as a result would have them."""
    site = sites.table.ravel().tolist()
    traces = (replace(trace, position=site[trace.position]) for trace in unit.traces)
    return replace(unit, traces=tuple(sorted(traces, key=lambda trace: trace.position)))
