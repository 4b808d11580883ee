"""Fit one of the tracker's small networks."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from rtscan.arrays import Bools, Floats
from rtscan.tracking.learned import Question, log_odds
from training.storing import limits_of, put_to_use, report

_MOST_ROWS = 600_000
_UPDATES = 12_000


def learn(
    question: Question,
    cues: Floats,
    answers: Bools,
    nodes: int,
    penalty: float,
    members: int = 1,
    seen: Bools | None = None,
) -> None:
    """Puts the network to use at once. Several `members` are averaged, which steadies a fit on few rows.

    `seen` marks the rows from slipping muscles that taught the joins, which are right more often there.
    It is one more cue while fitting, and the network is put to use as for a muscle that is new.
    """
    known = cues.shape[1]
    if seen is not None:
        cues = np.column_stack([cues, seen])
    rows = np.random.default_rng(0).permutation(len(cues))[:_MOST_ROWS]
    cues, answers = np.nan_to_num(cues[rows]).astype(np.float32), answers[rows]
    limits = limits_of(cues)
    cues = np.clip(cues, *limits)
    mean, spread = cues.mean(0), cues.std(0) + np.float32(1e-6)
    batch = min(512, len(cues) // 8)
    epochs = min(_UPDATES * batch // len(cues), 150)
    hidden, output, bias = [], [], 0.0
    for member in range(members):
        network = MLPClassifier(
            (nodes,),
            alpha=penalty,
            batch_size=batch,
            random_state=member,
            warm_start=True,
            n_iter_no_change=epochs,
        )
        with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
            for rate, share in ((6e-3, 0.7), (1e-3, 0.3)):
                network.set_params(learning_rate_init=rate, max_iter=max(round(share * epochs), 1))
                network.fit((cues - mean) / spread, answers)
        slopes = network.coefs_[0].T / spread
        hidden.append(np.column_stack([slopes[:, :known], network.intercepts_[0] - slopes @ mean]))
        output.append(network.coefs_[1][:, 0] / members)
        bias += network.intercepts_[1][0] / members
    last = np.append(np.concatenate(output), bias)[None]
    put_to_use(question, [limits[:, :known], np.concatenate(hidden), last])
    report(question, log_odds(question, cues[:, :known]), answers)
