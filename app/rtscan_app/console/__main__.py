"""Reads its run from stdin, answers with its port, and serves until stdin closes.

Nothing heavy is imported before a browser knocks, so a scan that nobody watches pays nothing.
"""

import contextlib
import json
import os
import select
import sys

from rtscan.errors import RtscanError
from rtscan_app.console.parent_pipe import ParentPipe
from rtscan_app.web.launch import listen, open_page

_LIFE_S = 1.0


def main() -> None:
    # The pipes move aside: a browser would inherit them, and Windows loads no library while stdin is read.
    asked, answer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", encoding="utf-8")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    order = json.loads(asked.readline() or "null")
    if order is None:
        return
    try:
        listener = listen(order.pop("port"))
    except RtscanError as error:
        print(error, file=answer, flush=True)
        return
    port = listener.getsockname()[1]
    print(port, file=answer, flush=True)
    if order["ticket"]:
        open_page(port, order["ticket"])
    parent = ParentPipe(asked, answer, order.pop("news"))
    lazy = order.pop("lazy")
    while lazy and not select.select([listener], [], [], 0.05)[0]:
        if parent.dismissed.is_set():
            return
    sys.setswitchinterval(0.001)  # Stop must not wait for the thread that measures

    import asyncio

    from rtscan_app.console.server import serve

    def show_life() -> None:
        with contextlib.suppress(OSError):  # the dismissal is on its way
            print(file=answer, flush=True)
            runner.get_loop().call_later(_LIFE_S, show_life)

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.get_loop().call_soon(show_life)
        runner.run(serve(listener, parent, **order))
        os._exit(0)  # that thread may be compiling


main()
