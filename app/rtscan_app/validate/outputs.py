"""The page and the JSON of a validation. The template escapes all that it is given."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rtscan.details import shown
from rtscan.errors import RtscanError
from rtscan.files.guards import check_output
from rtscan.files.outputs import refuse_precious, writing
from rtscan.files.text import printable
from rtscan_app.report.templates import templates
from rtscan_app.validate import wording
from rtscan_app.validate.judging import Judged
from rtscan_app.validate.summary import MARK, behind_medians

_PAGE_START = f'<meta name="generator" content="{MARK}">'
_JSON_START = f'{{\n "generator": "{MARK}"'


class Outputs:
    """Checked before any work is done."""

    def __init__(self, source: Path, out: Path | None) -> None:
        if out is None and source.is_dir():
            out = source / "validation.html"
        out = out or source.with_name(f"{source.stem.removesuffix('.scan')}.validation.html")
        if out.suffix.lower() == ".pdf":
            raise RtscanError("The page is HTML: end its name in .html, and print it to PDF from a browser.")
        check_output(out, (".html", ".htm", ".json"))
        self.page = out.with_suffix(".html") if out.suffix.lower() == ".json" else out
        self.data = out if out.suffix.lower() == ".json" else out.with_suffix(".json")
        for path in (self.page, self.data):
            refuse_precious(path, _is_validation)

    def write(self, name: str, judged: Sequence[Judged], data: Mapping[str, Any]) -> None:
        texts = {self.data: as_json_text(data), self.page: render(name, judged, data)}
        for path, text in texts.items():
            with writing(path, _is_validation) as partial:
                partial.write_bytes(text.encode(errors="replace"))


def as_json_text(data: Mapping[str, Any]) -> str:
    return json.dumps(data, indent=1, allow_nan=False)


def render(name: str, judged: Sequence[Judged], data: Mapping[str, Any]) -> str:
    environment = templates(Path(__file__).parent)
    template = environment.get_template("validation.html")
    counts = {name: len(values) for name, values in behind_medians(judged).items()}
    return template.render(
        name=printable(name), judged=judged, data=data, n=counts, words=wording, shown=shown
    )


def _is_validation(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as stream:
        head = stream.read(400)
    return head.startswith(_JSON_START) or _PAGE_START in head
