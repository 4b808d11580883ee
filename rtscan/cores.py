"""Share work with a second core. It gains as far as the work is in kernels, which release the GIL."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

_Done = TypeVar("_Done")
_AT_ONCE = 8  # jobs to a core, between two waits for each other


def on_both_cores(work: Callable[..., _Done], jobs: Iterable[tuple[Any, ...]]) -> Iterator[_Done]:
    """`work(*job)` for each job, in order. Only the caller's thread draws jobs, so that may read a file."""

    def do(some: list[tuple[Any, ...]]) -> list[_Done]:
        return [work(*job) for job in some]

    remaining = iter(jobs)
    with ThreadPoolExecutor(1) as helper:
        while first := list(islice(remaining, _AT_ONCE)):
            helped = helper.submit(do, first)
            own = do(list(islice(remaining, _AT_ONCE)))
            yield from helped.result() + own


def side_by_side(work: Callable[..., _Done], jobs: Sequence[tuple[Any, ...]]) -> list[_Done]:
    """The same for a few jobs that are all at hand. A lone one starts no thread."""
    if len(jobs) < 2:
        return [work(*job) for job in jobs]
    with ThreadPoolExecutor(1) as helper:
        helped = [helper.submit(work, *job) for job in jobs]
        # The caller takes jobs from the far end, until it meets the helper.
        own = {row: work(*jobs[row]) for row in reversed(range(len(jobs))) if helped[row].cancel()}
        return [own[row] if row in own else each.result() for row, each in enumerate(helped)]
