"""OTBioLab's MATLAB export: `Data` and `Time`, and a `Description` of each column such as `EMG (1)[uV]`."""

import re

import numpy as np

from rtscan.files.labels import millivolts, split_label
from rtscan.files.readers.scope import Key, as_rows, texts
from rtscan.files.variables import Variables

_DESCRIBED = re.compile(r"(.*?)\s*\[\s*([^\[\]]*?)\s*\]", re.DOTALL)


def labelled(variables: Variables) -> Variables:
    """The same arrays with the names and units that any matrix may have. Other files' stay as they are.

    Each array may be a cell with an item for each group of channels. The groups then become structs.
    """
    data, times, rates, descriptions = (
        [key for key in variables if _name(key) == name]
        for name in ("data", "time", "samplingfrequency", "description")
    )
    labels = [text for key in descriptions for text in texts([variables[key]]) or [""]]
    described = [_split(text) for text in labels]
    counts = [len(as_rows(variables[key])) for key in data if variables[key].squeeze().ndim in (1, 2)]
    if len(counts) != len(data) or sum(counts) != len(described):
        return variables
    # A lone description with no unit is as likely the trial's.
    listed = len(labels) > 1 or any(map(_DESCRIBED.fullmatch, labels))
    if not (rates and listed) and not any(millivolts(unit) for _, unit in described):
        return variables
    found = dict(variables)
    for number, (key, count) in enumerate(zip(data, counts, strict=True)):
        home = key[:-1]
        if key[-1].isdecimal():
            home = (*key[:-2], f"group {key[-1]}")
            for keys in (data, times, rates):
                if len(keys) == len(data):
                    found[(*home, _name(keys[number]))] = found.pop(keys[number])
        own, described = described[:count], described[count:]
        found[(*home, "data_labels")], found[(*home, "data_units")] = np.array(own).T
    return found


def _name(key: Key) -> str:
    return next((part.lower() for part in reversed(key) if not part.isdecimal()), "")


def _split(text: str) -> tuple[str, str]:
    """Whatever stands in its square brackets is the unit."""
    return (match[1], match[2]) if (match := _DESCRIBED.fullmatch(text)) else split_label(text)
