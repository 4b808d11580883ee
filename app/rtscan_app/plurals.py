"""Counts in words."""

from rtscan.plurals import counted as counted


def counted_or_no(count: int, thing: str) -> str:
    """No unit, 1 unit, 2 units."""
    return counted(count, thing) if count else f"no {thing}"
