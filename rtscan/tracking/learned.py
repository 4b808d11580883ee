"""Everything that the tracker has learned: small networks that turn cues into log odds.

`make weights` fits them all on simulated muscles and writes `weights.json`.

Each network gives the odds that:

- `sighting`: a window's train is one unit's;
- `step`: a track held the same unit a position before;
- `link`: one piece continues another, at a glance. `moment` and `close look` then compare the shapes, and
  `claim`, `speak`, `hear` and `verdict` let the joins tell each other of their claims;
- `twin`: two pieces that were seen together are one unit;
- `stray`: a train that no unit has fills a unit's gap;
- `own`, `core`: a trace is of the unit at the piece's peak; it lies in that unit's territory;
- `unit`: a piece is a unit of its own. `pure` and `whole` multiply to its confidence;
- `slip`: a step was a slip.

With several contacts, they give the odds that:

- `along`, `across`: two trains are one unit's, with each contact held against itself or against the next;
- `strands`: two chains of such trains are one unit;
- `strand unit`, `strand right`: a chain is a unit of its own; it is pure and whole.

A test fails once the training's muscles or the cues' means have changed. Fitting the joins for longer, or on
the tracker's own mistakes, recovers no more units. The costs inside a window's fit, and the tests of
regularity, are not learned: they are named constants beside their code.
"""

import json
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from rtscan.arrays import Floats, kernel

Question = Literal[
    "sighting",
    "step",
    "link",
    "twin",
    "own",
    "core",
    "stray",
    "slip",
    "unit",
    "pure",
    "whole",
    "along",
    "across",
    "strands",
    "strand unit",
    "strand right",
]
"""Those that one network answers. `linking.weighing` puts several together."""
WEIGHTS_FILE = Path(__file__).with_name("weights.json")
_BATCH = 4


@cache
def weights() -> dict[str, list[Floats]]:
    """For each network: its inputs' least and greatest values, then its layers, each with its biases last."""
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))["networks"]
    return {name: [np.array(part, np.float32) for part in parts] for name, parts in stored.items()}


def outputs(network: str, inputs: Floats) -> Floats:
    """A row for each row. An input beyond what training saw counts as the nearest that it saw."""
    limits, *hidden, last = weights()[network]
    if inputs.shape[1] != limits.shape[1]:
        raise ValueError(f"The weights for {network!r} were fitted on other cues: run make weights.")
    values = _limited(np.ascontiguousarray(inputs, np.float32), limits)
    for layer in hidden:
        values = _layer(values, layer, 0.0)
    return _layer(values, last, -np.inf)[: len(inputs)]


def log_odds(question: Question, cues: Floats) -> Floats:
    return outputs(question, cues)[:, 0].astype(np.float64) if len(cues) else np.zeros(0)


def probability(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2))


@kernel
def _limited(inputs: Floats, limits: Floats) -> Floats:
    """With rows of zeros to fill the last batch."""
    out = np.zeros((-(-len(inputs) // _BATCH) * _BATCH, inputs.shape[1]), np.float32)
    for row in range(len(inputs)):
        for column in range(inputs.shape[1]):
            value = np.float32(0) if np.isnan(inputs[row, column]) else inputs[row, column]
            out[row, column] = min(max(value, limits[0, column]), limits[1, column])
    return out


@kernel
def _layer(inputs: Floats, layer: Floats, floor: float) -> Floats:
    """Not numpy's product, whose last bits can depend on how many threads it may use."""
    out, least, known = np.empty((len(inputs), len(layer)), np.float32), np.float32(floor), inputs.shape[1]
    for row in range(0, len(inputs), _BATCH):
        for node in range(len(layer)):
            a = b = c = d = layer[node, known]
            for i in range(known):
                weight = layer[node, i]
                a, b = a + weight * inputs[row, i], b + weight * inputs[row + 1, i]
                c, d = c + weight * inputs[row + 2, i], d + weight * inputs[row + 3, i]
            out[row, node], out[row + 1, node] = max(a, least), max(b, least)
            out[row + 2, node], out[row + 3, node] = max(c, least), max(d, least)
    return out
