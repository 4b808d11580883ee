"""New rig files, put together from the tables of the example ones."""

import re
from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries the examples inside the package; a checkout has them at its top.
_EXAMPLES = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parents[1] / "configs"
_HEADING = "# An rtscan rig. Check it with `rtscan doctor` before a needle goes in.\n\n"


def rig_text(amplifier: str, stepper: str) -> str:
    tables = _tables("simulator")
    tables["amplifier"] = _tables(amplifier)["amplifier"]
    if stepper != "none":
        tables["stepper"] = _tables(stepper)["stepper"]
    return _HEADING + "\n\n".join(tables.values()) + "\n"


def _tables(example: str) -> dict[str, str]:
    text = (_EXAMPLES / f"{example}.toml").read_text("utf-8")
    return {table[1 : table.index("]")]: table.strip() for table in re.split(r"(?m)^(?=\[)", text)[1:]}
