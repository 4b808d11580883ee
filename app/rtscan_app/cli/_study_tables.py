"""A study's summaries on the terminal."""

from collections.abc import Sequence

import typer

from rtscan.files.text import printable
from rtscan_app.cli._table import echo_table
from rtscan_app.labels import size
from rtscan_app.study.estimates import Estimate, Estimates
from rtscan_app.study.summary import MEASURES, AtLeast, Group, Spread, Spreads


def show_spreads(
    groups: Sequence[Group], factors: Sequence[str], found: Spreads, noun: str, by_subject: bool
) -> None:
    columns = {shown.heading: column for shown, column in found.items() if shown.heading}
    counts = [len(group.subjects if by_subject else group.cases) for group in groups]
    rows = [
        (
            *map(printable, group.labels),
            len(group.cases),
            *(_centre(column[place], counts[place]) for column in columns.values()),
        )
        for place, group in enumerate(groups)
    ]
    headings = [*factors, f"{noun}s", *columns]
    if by_subject:
        headings.append("subjects")
        rows = [(*row, count) for row, count in zip(rows, counts, strict=True)]
    echo_table(headings, rows, text_columns=len(factors))
    typer.echo()


def show_estimates(groups: Sequence[Group], factors: Sequence[str], found: Estimates) -> None:
    """Nothing unless some group has an interval to show."""
    if all(len(group.subjects) < 2 for group in groups):
        return
    columns = {shown.heading: found[shown.measure] for shown in MEASURES if shown.heading in found}
    rows = [
        (*map(printable, group.labels), *(_interval(column[place]) for column in columns.values()))
        for place, group in enumerate(groups)
    ]
    typer.echo("Means in place of medians, with their 95 % confidence intervals over n subjects:")
    echo_table((*factors, *columns), rows, text_columns=len(factors))
    typer.echo()


def _centre(spread: Spread | None, of_row: int) -> str | None:
    """With its own n, unless it rests on all that its row counts."""
    if spread is None:
        return None
    centre = "≥" * isinstance(spread.centre, AtLeast) + f"{spread.centre:.3f}"
    return centre if len(spread.each) == of_row else f"{centre} (n = {len(spread.each)})"


def _interval(estimate: Estimate | None) -> str | None:
    if estimate is None:
        return None
    mean, limits = size(estimate.overall.mean), estimate.overall.interval()
    if estimate.overall.mean_is_bound:
        mean = f"≥{mean}"
    interval = f"{size(limits[0])} to {size(limits[1])}, " if limits else ""
    return f"{mean} ({interval}n = {estimate.overall.count})"
