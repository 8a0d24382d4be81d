"""Which numbers are worth fitting. Freedoms are tried one after another, and held-out time decides."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lc_ros.history.log import Log
from lc_ros.inference.solver import Progress
from lc_ros.learning.replay import has_zero_links
from lc_ros.learning.search import COMMON, OWN, Guess
from lc_ros.learning.trials import WHOLE, Trials
from lc_ros.learning.unknowns import CYCLE, DISCOUNT, FINE_CYCLE, LINKS, PERSISTENCE, RATE, SENSOR, SHAPES, WEEKDAYS

Gains = dict[tuple[int, str], float]  # the share of the log-loss that each freedom has saved; 0 if it was not kept

_LEAST_GAIN = 2.0  # nats. If the simpler model is right, chance gives as much in fewer than exp(-2) of all logs
_LEAST_GAIN_OF_ONE_DAY = 6.0  # for a cycle, since held-out hours then resemble the fitted hours beside them
_WORTH_A_CLOCK = 0.001  # the share of the log-loss that a first cycle must save
_FOR_OWN_LINKS = 0.2  # the share of the rows that the sample for links must hold
_WIDER, _WIDEST = 3.0, 2.0  # times the spread of a prior, for as long as that helps, and at most


class Freedom(NamedTuple):
    row: int
    name: str
    spread: float  # of its prior, at first
    standard_errors: float = 0.5  # by which it must help
    needs: str = RATE  # a number that must have been kept
    days: int = 0  # of dates, that the log must span


_FREEDOMS = [
    Freedom(COMMON, SENSOR, 1.0, standard_errors=1),
    Freedom(OWN, RATE, 0.4),
    Freedom(OWN, SENSOR, 0.4, standard_errors=1),
    Freedom(COMMON, CYCLE, 1.0, days=1),
    Freedom(OWN, CYCLE, 0.3, days=2),
    Freedom(COMMON, FINE_CYCLE, 0.5, needs=CYCLE, days=2),
    Freedom(OWN, FINE_CYCLE, 0.3, needs=CYCLE, days=2),
    Freedom(COMMON, WEEKDAYS, 0.3, days=14),
    Freedom(OWN, PERSISTENCE, 0.4),
    Freedom(COMMON, LINKS, 0.5),
    Freedom(COMMON, SENSOR, 1.0, standard_errors=1, needs=LINKS),  # neighbours can show what its own past cannot
    Freedom(OWN, LINKS, 0.1, needs=LINKS),
]


def choose(trials: Trials, log: Log, shared: bool, progress: Progress) -> tuple[list[Guess], Gains]:
    """Each guess that was kept. The first has one base rate and one memory for all variables that are alike."""
    first = trials.first.freed(COMMON, RATE, spread=1.0).freed(COMMON, PERSISTENCE, DISCOUNT, spread=2.0)
    stages = [trials.fitted(first.freed(COMMON, SENSOR, spread=2.0) if log.attempts else first)]
    gains = Gains()
    for done, freedom in enumerate(_FREEDOMS):
        row, name = freedom.row, freedom.name
        is_new = first.among(row, name).any() and not stages[-1].has(name, row)
        is_allowed = not (shared and row == OWN) and log.days >= freedom.days
        is_allowed &= (row, name) != (OWN, LINKS) or trials.share_sampled() >= _FOR_OWN_LINKS
        if is_new and is_allowed and any(guess.has(freedom.needs) for guess in stages):
            least_gain = _LEAST_GAIN_OF_ONE_DAY if name == CYCLE and log.days == 1 else _LEAST_GAIN
            kept, gains[row, name] = _try(trials, stages[-1], freedom, least_gain)
            stages += kept
        progress((done + 1) / (len(_FREEDOMS) + 2))
    return stages, gains


def _try(trials: Trials, best: Guess, freedom: Freedom, least_gain: float) -> tuple[list[Guess], float]:
    """The guesses that each improve on the one before, and what they save together."""
    row, name, spread, standard_errors, *_ = freedom
    guess = trials.anchored(best, best) if (row, name) == (COMMON, LINKS) else best
    if name in SHAPES:  # the base rate stays that of all hours, which a node with a wrong clock falls back on
        guess = guess.freed(COMMON, RATE, spread=0).freed(OWN, RATE, spread=0)
    if not guess.has(name, COMMON) and name != RATE:
        guess = guess.freed(COMMON, name, spread=1.0)
    is_a_must = (row, name) == (COMMON, LINKS) and has_zero_links(best.unknowns.model)
    least_share = _WORTH_A_CLOCK * (name in SHAPES and not any(map(best.has, SHAPES)))
    kept, saved = [], 0.0
    while spread < _WIDEST:
        guess = trials.fitted(guess.freed(row, name, spread=spread))
        gain = trials.gain(guess, best)
        helps = gain.nats >= least_gain and gain.standard_errors >= standard_errors and gain.share >= least_share
        if not (helps or is_a_must):
            break
        kept.append(best := guess)
        saved, spread, standard_errors = saved + max(gain.share, 1e-9), spread * _WIDER, 0.0
        if row == COMMON or gain.nats < 5 * _LEAST_GAIN:
            break
    return kept, saved


def fitted_to_all(trials: Trials, stages: list[Guess]) -> Guess:
    """With the freedoms that were kept, and the held-out time too."""
    unlinked, last = [guess for guess in stages if not guess.is_linked][-1], stages[-1]
    if not unlinked.has(RATE):
        rates = last.among(COMMON, RATE) | last.among(OWN, RATE)
        before_cycle = trials.fitted([guess for guess in stages if guess.has(RATE)][-1], WHOLE)
        unlinked, last = (
            replace(own, parts=np.where(rates, before_cycle.parts, own.parts)) for own in (unlinked, last)
        )
    unlinked = trials.fitted(unlinked, WHOLE)
    return trials.fitted(trials.anchored(last, unlinked, WHOLE), WHOLE) if last.is_linked else unlinked
