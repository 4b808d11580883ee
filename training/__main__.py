"""Fit every learned weight of the tracker on seeded simulations, and write them to its weights.json.

    python -m training [--cache FOLDER] [--jobs N] [STAGE ...]

Each stage learns from what the earlier ones make of the scans. With a cache, which takes about 10 GB,
the simulations and the live pass are not repeated; empty it after changing either.
"""

# ruff: noqa: E402
import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"  # read when numpy is imported

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from rtscan.tracking.learned import weights
from training import contacts, examples
from training.corpus import Case
from training.joining import learn_joins
from training.muscles import fresh_scans, records, scans, shared_scans
from training.networks import learn
from training.origin import origin
from training.storing import save, stored_origin

# Hidden nodes, the penalty on weights, and how many networks are averaged.
SIZES = {
    "sighting": (24, 0.01, 1),
    "step": (32, 0.02, 1),
    "twin": (32, 0.3, 2),
    "slip": (8, 0.2, 1),
    "own": (24, 0.4, 2),
    "core": (8, 0.3, 1),
    "stray": (16, 0.5, 2),
    "unit": (16, 0.4, 3),
    "pure": (6, 0.7, 5),
    "whole": (6, 0.7, 5),
    "along": (40, 0.02, 1),
    "across": (32, 0.05, 1),
    "strands": (24, 0.05, 2),
    "strand unit": (8, 0.5, 3),
    "strand right": (6, 0.7, 5),
}
CONFIDENCE = ("pure", "whole")
SCANS, FRESH, RECORDS, SHARED = list(scans()), list(fresh_scans()), list(records()), list(shared_scans())
# How a stage gets its examples, and from which muscles.
STAGES = {
    "sightings": (examples.sightings, SCANS + RECORDS),
    "steps": (examples.steps, SCANS + RECORDS),
    "joins": (examples.joins, SCANS + RECORDS),
    "tails": (examples.tails, SCANS[::2]),
    "strays": (examples.strays, SCANS),
    "units": (examples.units, SCANS + FRESH + RECORDS),
    "trains": (contacts.trains, SHARED),
    "strands": (contacts.strands, SHARED),
    "verdicts": (contacts.verdicts, SHARED),
}


def fit(stage: str, found: list) -> None:
    if stage == "joins":
        learn_joins([each for rounds, _ in found for each in rounds])
        found = [twins for _, twins in found]
    for question in dict.fromkeys(question for each in found for question in each):
        parts = [
            (*each[question], np.full(len(each[question][1]), recipe in SCANS and recipe.slips()))
            for recipe, each in zip(STAGES[stage][1], found, strict=True)
            if question in each and len(each[question][1])
        ]
        cues, answers, seen = map(np.concatenate, zip(*parts, strict=True))
        learn(question, cues, answers, *SIZES[question], seen if question in CONFIDENCE else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stages", nargs="*", metavar="STAGE", help=", ".join(STAGES))
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    before, stored = dict(weights()), stored_origin()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.cache or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for stage in options.stages or STAGES:
            collect, muscles = STAGES[stage]
            with ProcessPoolExecutor(options.jobs) as workers:
                fit(stage, list(workers.map(collect, [Case(recipe, folder) for recipe in muscles])))
            save(stored)
    renewed = origin()
    # A network that was not fitted again is as stale as it was.
    kept = {name: means for name, means in stored["cues"].items() if weights()[name] is before[name]}
    save(renewed | {"cues": renewed["cues"] | kept})


if __name__ == "__main__":
    main()
