"""Taking a port and opening a page on it. Light to import."""

import contextlib
import errno
import os
import socket
import sys
import threading

from rtscan.errors import RtscanError

HOST = "127.0.0.1"


def listen(port: int) -> socket.socket:
    """Port 0 is any free one."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        why = (
            "is in use"
            if error.errno == errno.EADDRINUSE
            else f"cannot be used ({os.strerror(error.errno or 0)})"
        )
        raise RtscanError(f"Port {port} {why}; give another with --port, or leave that out.") from None


def link(port: int, secret: str = "") -> str:
    """Without the secret the page only shows. A browser keeps what follows # out of its requests."""
    return f"http://{HOST}:{port}/" + (f"#key={secret}" if secret else "")


def open_page(port: int, ticket: str) -> None:
    """Other users can read a browser's command line, so it gets a ticket that works once, not the secret."""
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        return  # a text browser would take over the terminal

    def call() -> None:
        import webbrowser

        with contextlib.suppress(webbrowser.Error, OSError):
            webbrowser.open(f"{link(port)}#ticket={ticket}")

    threading.Thread(target=call, daemon=True).start()
