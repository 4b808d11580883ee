"""Whether a Stop could be waiting in another process, so that the next step must wait too."""

import contextlib
import math
from collections.abc import Iterator

from rtscan_drivers.clock import now


class StopRoutes:
    """A step may begin once every route has vouched for the time up to the end of the step before.

    A route that holds a Stop back cannot vouch beyond it, so only one step can begin after that Stop. The
    word is asked for as a step ends and has the whole window to come in, so it seldom costs any time.
    """

    def __init__(self) -> None:
        self._vouched: dict[str, float] = {}
        self._stepped = 0.0

    @property
    def clear(self) -> bool:
        return all(until >= self._stepped for until in self._vouched.values())

    def expect(self, *routes: str) -> None:
        self._vouched = dict.fromkeys(routes, -math.inf) | self._vouched

    def vouch(self, route: str, until: float) -> None:
        self._vouched[route] = until

    @contextlib.contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        finally:
            self._stepped = now()
