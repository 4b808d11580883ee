"""Where demo, run and replay get their web console."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtscan_nodes.supervisor import Supervisor


@contextlib.contextmanager
def serve_console(run: "Supervisor", port: int, open_browser: bool) -> Iterator[str | None]:
    """Serve for as long as the run lasts, and yield the link to show. Port 0 is any free one."""
    yield None
