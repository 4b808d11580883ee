"""Whether an order to move was given after the halts that it would undo.

A start or resume is refused if a fault, or another sender, has halted the scan since its sender last knew how
things stood. What a sender knew is:

- for a client, the `seen` that it gives. Without that, its picture's `halted_at` or its last refused order to
  move. With no picture, the moment of its call less `age_s`;
- for `rtscan control`, the moment when it had read its arguments;
- for the console, the status on show at the click. All of its pages are one sender;
- for the terminal, the status that it had when `g` was pressed;
- for a raw message, its `seen`, or else its `sent`, or else when it reached the gateway.

A replay moves no needle, and takes every resume.
"""

from rtscan.errors import RtscanError
from rtscan_nodes.internal import Order

STALE_S = 2.0
"""A start or resume that was held up for longer would move the needle by surprise."""
FAULT = ""
"""The author of a halt that nobody ordered."""


class Halts:
    """Those since the scan last went on."""

    def __init__(self) -> None:
        self._newest: list[tuple[str, float]] = []
        """Author and moment. Two authors are enough to have the newest halt by anyone but a given one."""

    def add(self, author: str, moment: float) -> None:
        others = [halt for halt in self._newest if halt[0] != author]
        self._newest = [*others[-1:], (author, moment)]

    def clear(self) -> None:
        self._newest = []

    def check(self, order: Order, moment: float) -> None:
        """An author's orders come in the order given, so it has seen its own halts."""
        action = order.command.action
        seen = order.sent if order.command.seen is None else order.command.seen
        if not (seen <= moment and order.sent <= moment):
            raise RtscanError(
                f"The order to {action} is not dated by the run's clock; "
                "take `seen` from a status and `sent` from a reply."
            )
        if any(author != order.author and halted > seen for author, halted in self._newest):
            raise RtscanError(
                f"The order to {action} was dropped, since it came late or its sender had not seen the "
                "newest halt; see why the scan holds, then give it again."
            )
        if moment - order.sent > STALE_S:
            raise RtscanError(f"The order to {action} came late and was dropped; give it again.")
