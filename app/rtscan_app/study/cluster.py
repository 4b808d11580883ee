"""Workers of a Dask cluster.

Recordings are not sent: each worker reads them at the same path, and checks their content. A worker with
other code is refused. Workers may join and leave, and with none the study waits. A study that was begun
locally can be resumed on a cluster, and the other way round.
"""

import logging
import operator
import pkgutil
import re
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from rtscan.errors import RtscanError
from rtscan.files.text import printable
from rtscan_app.study.jobs import code_digest

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})/?")
_CONNECT_S = 15
_ENTRY = "rtscan_app.study.work:perform_on_cluster"


def check_scheduler(address: str) -> None:
    if not ((match := _ADDRESS.fullmatch(address)) and 0 < int(match["port"]) < 2**16):
        raise RtscanError(f"{address!r} is no scheduler's address: write it as tcp://HOST:8786.")
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise RtscanError('--scheduler needs Dask: run pip install "rtscan[cluster]".') from None


def run_on_cluster(
    address: str, say: Callable[[str], None], warm_up: bytes, requests: Sequence[bytes]
) -> Generator[tuple[int, bytes | None], None, None]:
    """Each request's index and outcome, as it finishes. The outcome is None if it kills its workers."""
    import distributed

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks of what is told below
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # versions of packages that the scheduler need not even have
            client = distributed.Client(
                address.rstrip("/"), timeout=_CONNECT_S, set_as_default=False, direct_to_workers=False
            )
    except (OSError, TypeError, ValueError):
        raise RtscanError(
            f"No Dask scheduler answers at {address}: check the address and any TLS settings, "
            "or start one with `dask scheduler`."
        ) from None
    try:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}.")
            client.wait_for_workers(1)
        hosts = {worker.rpartition(":")[0]: worker for worker in client.nthreads()}
        first = [_submit(client, warm_up, workers=[one], allow_other_workers=True) for one in hosts.values()]
        for future in first:
            _outcome(future)
        indices = {_submit(client, request, priority=-index): index for index, request in enumerate(requests)}
        for future in distributed.as_completed(indices, loop=client.loop):
            yield indices.pop(future), _outcome(future)
            future.release()
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise RtscanError(f"The scheduler at {address} was lost: run again to resume.") from None
    finally:
        client.close(timeout=_CONNECT_S)


def _submit(client: Any, request: bytes, **where: Any) -> Any:
    from dask.task_spec import Task

    # Named and not sent, so that the scheduler needs no rtscan, and a worker without it says so and lives.
    entry = Task(None, pkgutil.resolve_name, _ENTRY)
    return client.submit(
        operator.call, entry, request, code_digest(), key=f"rtscan-{uuid.uuid4().hex}", **where
    )


def _outcome(future: Any) -> bytes | None:
    from distributed import KilledWorker

    try:
        return bytes(future.result())
    except KilledWorker:
        return None
    except (ImportError, AttributeError, RtscanError) as error:
        raise RtscanError(
            f"The cluster cannot run this study ({printable(str(error))}): install this same "
            "rtscan[cluster] for every worker and restart them, then run again to resume."
        ) from None
