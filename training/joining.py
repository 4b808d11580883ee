"""Fit the networks of `linking.weighing`, which work together and so are fitted together."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from rtscan.arrays import Bools, Floats
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.weighing import HOPELESS, TURNS, WORDS, beside_rivals, looked_at_closely
from training.examples import Round
from training.networks import learn
from training.storing import limits_of, put_to_use, report

_GLANCED, _CLOSE = 600_000, 900_000  # joins
_JUDGED, _STATE = 16, 32  # numbers for each moment, and for each join
_CLOSE_STEPS, _BATCH = 9000, 384
_RIVAL_STEPS, _JOINS_IN_A_STEP = 5000, 1500
_UNLIMITED = 1e9


class _Network(nn.Module):
    """Its first inputs are like the `cues`, and are limited and scaled by them."""

    def __init__(self, sizes: tuple[int, ...], cues: Floats | None = None) -> None:
        super().__init__()
        limits, mean, spread = (
            np.outer([-1, 1], np.full(sizes[0], _UNLIMITED)),
            *np.outer([0, 1], [1.0] * sizes[0]),
        )
        if cues is not None:
            known = slice(cues.shape[1])
            limits[:, known] = limits_of(cues)
            cues = cues.clip(*limits[:, known])
            mean[known], spread[known] = cues.mean(0), cues.std(0) + 1e-3
        self.limits, self.mean, self.spread = (torch.tensor(part).float() for part in (limits, mean, spread))
        self.scaled = cues is not None
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))

    def forward(self, values: Tensor) -> Tensor:
        if self.scaled:
            values = (values.clamp(*self.limits) - self.mean) / self.spread
        for layer in self.layers[:-1]:
            values = layer(values).relu()
        return self.layers[-1](values)

    def parts(self) -> list[Floats]:
        layers = [torch.column_stack([each.weight, each.bias]).detach().numpy() for each in self.layers]
        layers[0][:, :-1] /= self.spread.numpy()
        layers[0][:, -1] -= layers[0][:, :-1] @ self.mean.numpy()
        return [self.limits.numpy(), *layers]


def learn_joins(rounds: list[Round]) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    glanced = _some(rounds, _GLANCED)
    learn("link", np.concatenate([r.joins.cues for r in glanced]), _answers(glanced), 40, 0.02)
    hopeful = (_rows(r, log_odds("link", r.joins.cues) > HOPELESS) for r in rounds)
    rounds = [r for r in hopeful if len(r.right)]
    report("at a glance", np.concatenate([log_odds("link", r.joins.cues) for r in rounds]), _answers(rounds))
    _learn_close_look(_some(rounds, _CLOSE))
    odds = [looked_at_closely(r.joins) for r in rounds]
    report("close look", np.concatenate(odds), _answers(rounds))
    _learn_rivals(rounds, odds)
    odds = [beside_rivals(r.joins, close) for r, close in zip(rounds, odds, strict=True)]
    report("beside rivals", np.concatenate(odds), _answers(rounds))


def _rows(whole: Round, chosen: Bools) -> Round:
    return Round(whole.joins.take(np.flatnonzero(chosen)), whole.right[chosen])


def _some(rounds: list[Round], most: int) -> list[Round]:
    share, rng = most / sum(len(r.right) for r in rounds), np.random.default_rng(0)
    some = (_rows(r, rng.random(len(r.right)) < share) for r in rounds)
    return [r for r in some if len(r.right)]


def _answers(rounds: list[Round]) -> Bools:
    return np.concatenate([r.right for r in rounds])


def _fit(
    networks: dict[str, _Network], odds_and_answers: Callable[[], tuple[Tensor, Tensor]], steps: int
) -> None:
    parameters = [each for network in networks.values() for each in network.parameters()]
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, steps, pct_start=0.1)
    for _ in range(steps):
        odds, answers = odds_and_answers()
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(odds, answers.float()).backward()
        nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()
        schedule.step()
    for name, network in networks.items():
        put_to_use(name, network.parts())


def _learn_close_look(rounds: list[Round]) -> None:
    moments = torch.cat([torch.tensor(r.joins.moments()).half().contiguous() for r in rounds])
    cues = torch.tensor(np.nan_to_num(np.concatenate([r.joins.cues for r in rounds])))
    answers = torch.tensor(_answers(rounds))
    moment = _Network((moments.shape[2], 48, _JUDGED), moments[::50].flatten(0, 1).float().numpy())
    look = _Network((cues.shape[1] + 2 * _JUDGED, 96, 32, 1), cues[::5].numpy())

    def batch() -> tuple[Tensor, Tensor]:
        rows = torch.randint(len(cues), (_BATCH,))
        judged = moment(moments[rows].float())
        return look(torch.hstack([cues[rows], judged.mean(1), judged.amax(1)]))[:, 0], answers[rows]

    _fit({"moment": moment, "close look": look}, batch, _CLOSE_STEPS)


def _learn_rivals(rounds: list[Round], odds: list[Floats]) -> None:
    cues = [
        np.nan_to_num(r.joins.rivalled_cues(o)).astype(np.float32) for r, o in zip(rounds, odds, strict=True)
    ]
    groups = [np.array(r.joins.groups()) for r in rounds]
    ways = len(groups[0])
    networks = {"claim": _Network((cues[0].shape[1], 48, _STATE), np.concatenate([c[::5] for c in cues]))}
    for turn in range(TURNS):
        networks[f"speak {turn}"] = _Network((_STATE, ways * WORDS))
        networks[f"hear {turn}"] = _Network((_STATE + ways * WORDS, 48, _STATE))
    networks["verdict"] = _Network((_STATE, 16, 1))
    rng = np.random.default_rng(0)

    def batch() -> tuple[Tensor, Tensor]:
        chosen: list[int] = []
        while sum(len(cues[row]) for row in chosen) < _JOINS_IN_A_STEP:
            chosen.append(rng.integers(len(rounds)))
        firsts = np.cumsum([0, *(groups[row].max() + 1 for row in chosen)])
        places = np.concatenate([groups[row] + first for row, first in zip(chosen, firsts, strict=False)], 2)
        places = places * ways + np.arange(ways)[:, None, None]
        spoken_to, heard = (torch.tensor(places[:, side].T.ravel()) for side in (0, 1))
        inputs = torch.tensor(np.concatenate([cues[row] for row in chosen]))
        state = networks["claim"](inputs)
        for turn in range(TURNS):
            said = networks[f"speak {turn}"](state).relu().reshape(-1, WORDS)
            sums = torch.zeros(firsts[-1] * ways, WORDS).index_add(0, spoken_to, said)
            others = sums.index_select(0, heard) - said * (spoken_to == heard)[:, None]
            others = others.clamp(min=0).log1p().reshape(len(state), -1)
            state = state + networks[f"hear {turn}"](torch.hstack([state, others]))
        answers = torch.tensor(_answers([rounds[row] for row in chosen]))
        return inputs[:, -1] + networks["verdict"](state)[:, 0], answers

    _fit(networks, batch, _RIVAL_STEPS)
