"""Prints the lower bounds in pyproject.toml as exact versions: of the `required` libraries, or the `extras`.

What those libraries need in turn is left free, as in a user's environment.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
extras = [wanted for name, wanted in project["optional-dependencies"].items() if name not in ("dev", "docs")]
lists = {"required": [project["dependencies"]], "extras": extras}[sys.argv[1]]
for requirement in (each for wanted in lists for each in wanted):
    if not requirement.startswith("rtscan["):
        print(re.sub(r"(\[.*\])?>=", "==", requirement))
