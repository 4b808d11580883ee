"""The computer's clock, on which every moment in the drivers is given."""

import time


def now() -> float:
    """Seconds, the same in every process. Windows' `time.monotonic` can tick as slowly as 16 ms."""
    return time.perf_counter()
