"""What the commands that read a reviewed session have in common."""

from typing import Annotated

import typer

Automatic = Annotated[
    bool, typer.Option("--automatic", help="Take a session's result without the edits of `rtscan review`.")
]
