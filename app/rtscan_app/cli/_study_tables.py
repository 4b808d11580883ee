"""A study's summaries on the terminal."""

from collections.abc import Sequence

import typer

from rtscan.files.text import printable
from rtscan_app.cli._table import echo_table
from rtscan_app.labels import size
from rtscan_app.study.differences import Difference
from rtscan_app.study.estimates import Estimate, Estimates
from rtscan_app.study.figures import group_name
from rtscan_app.study.summary import COMPARED, MEASURES, AtLeast, Group, Spread, Spreads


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
    typer.echo("Means in place of medians, with their 95 % confidence intervals over n subjects:")
    for wanted in ([shown.heading for shown in MEASURES], COMPARED):
        if names := [name for name in wanted if name in found]:
            rows = [
                (*map(printable, group.labels), *(_interval(found[name][place]) for name in names))
                for place, group in enumerate(groups)
            ]
            echo_table((*factors, *names), rows, text_columns=len(factors))
            typer.echo()


def show_differences(groups: Sequence[Group], factors: Sequence[str], found: Sequence[Difference]) -> None:
    """Those that have an interval, of the measures that are printed."""
    printed = [*(shown.heading for shown in MEASURES), *COMPARED]
    rows = [
        (
            f"{group_name(groups[each.place], factors)} minus {printable(groups[each.against].labels[0])}",
            each.measure,
            f"{size(each.value)} ({size(each.limits[0])} to {size(each.limits[1])})",
        )
        for each in found
        if each.limits and each.measure in printed
    ]
    if rows:
        typer.echo("Differences between groups, with their 95 % confidence intervals by subject:")
        echo_table(("groups", "measure", "difference"), rows, text_columns=2)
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
