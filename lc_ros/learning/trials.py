"""A log, split so that numbers can be fitted to some of its time and judged on the rest."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lc_ros.history.log import Log, Rows, typical_gap
from lc_ros.inference.plan import Plan
from lc_ros.learning.chains import Chains
from lc_ros.learning.loss import Loss
from lc_ros.learning.quiz import Examiner
from lc_ros.learning.search import COMMON, OWN, Guess, improved
from lc_ros.learning.unknowns import DISCOUNT, LINKS, PERSISTENCE, Unknowns

TRAINING, HELD_OUT, WHOLE = "training", "held out", "whole"

_LAST_SHARE = 0.2  # of the log's times, which is held out
_STRETCHES = 23  # of the earlier times
_HELD_OUT_EVERY = 5  # stretches, or a log that ends on a Sunday would be judged by that alone
_LONGEST_GUARD, _GUARD_SHARE = 60.0, 0.5  # seconds, and of the persistence
_MOMENT_SHARE = 0.25  # of the persistence
_SECONDS_PER_ENTRY, _SECONDS_PER_VARIABLE = 8e-8, 1.5e-6  # estimates, of a step for each moment
_SECONDS_PER_STEP, _LONGEST_STEP = 0.5, 10.0
_FEWEST_MOMENTS, _MOST_MOMENTS = 300, 4000


@dataclass(frozen=True)
class Gain:
    """What one guess saves of another's held-out log-loss."""

    share: float
    nats: float  # as if of independent rows: the logarithm of a likelihood ratio
    standard_errors: float


def _affordable_moments(plan: Plan) -> int:
    """A wide network gets slower steps before it gets too few moments."""
    seconds = _SECONDS_PER_ENTRY * sum(plan.tables.values()) + _SECONDS_PER_VARIABLE * len(plan.states)
    fewest = np.clip(_LONGEST_STEP / seconds, _FEWEST_MOMENTS / 10, _FEWEST_MOMENTS)
    return int(np.clip(_SECONDS_PER_STEP / seconds, fewest, _MOST_MOMENTS))


class Trials:
    """`least_guard` is the time for which errors are known to last. The log must have rows at five times or more."""

    def __init__(self, unknowns: Unknowns, plan: Plan, log: Log, predicted: Rows, least_guard: float) -> None:
        self._unknowns, self._plan = unknowns, plan
        self.evidence = Chains(unknowns, log.evidence)
        self.answers = answers = self.evidence if predicted is log.evidence else Chains(unknowns, predicted)
        times = np.unique(answers.times)
        self.last_from = float(times[int(len(times) * (1 - _LAST_SHARE))])
        stretches = times.searchsorted(answers.times) * _STRETCHES // times.searchsorted(self.last_from)
        held_out = (answers.times >= self.last_from) | (stretches % _HELD_OUT_EVERY == 2)
        self._rows = {TRAINING: ~held_out, HELD_OUT: held_out, WHOLE: np.ones(len(held_out), dtype=bool)}
        self.moments = _affordable_moments(plan)

        self._loss = cache(self._new_loss)
        self.examiner = Examiner(answers, None if log.truth else least_guard, roams=bool(log.attempts), moment=0.0)
        self.first = self._first_guess(span=float(np.ptp(times)), least_guard=least_guard)
        # True states in a row are far from independent, but each reading's surprise is new.
        self._weight = min(3 * typical_gap(log.truth.values()) / self._seconds(self.first)[0], 1.0)

    def _first_guess(self, span: float, least_guard: float) -> Guess:
        """Rough times for the memory, which set the examiner's guard and are then found again under it.

        Errors that last pass for a short persistence, so the guard is at first as long as leaves anything to predict.
        It is then cut to what the errors seem to need.
        """

        def set_guard(seconds: float) -> None:
            guard = None if self.examiner.guard is None else max(min(seconds, _LONGEST_GUARD), least_guard)
            self.examiner = replace(self.examiner, guard=guard, moment=min(_MOMENT_SHARE * persistence, _LONGEST_GUARD))
            self._loss.cache_clear()

        guess = Guess.nothing(self._unknowns)
        gap = self._seconds(guess)[0]
        for _ in range(1 if self.examiner.guard is None else 2):
            guess = self._best_rung(guess, PERSISTENCE, -3, math.log(span / gap + 1))
            persistence = self._seconds(guess)[0]
            set_guard(_GUARD_SHARE * persistence)
        guess = self._best_rung(guess, DISCOUNT, 0, math.log(persistence / gap))
        set_guard(min(_GUARD_SHARE * persistence, 2 * self._seconds(guess)[1]))
        return guess

    def _seconds(self, guess: Guess) -> tuple[float, float]:
        """Its `persistence` and `independent_after`, while all variables have the same."""
        numbers = self._unknowns.numbers(guess.changes)
        return float(numbers.persistences[0]), float(numbers.independent_after[0])

    def _new_loss(self, part: str, linked: bool) -> Loss:
        rows, most = self._rows[part], self.moments * (3 if part == HELD_OUT else 1)
        quiz = self.examiner.together(rows, most) if linked else self.examiner.one_by_one(rows)
        return Loss(self._unknowns, self.evidence, self.answers, quiz, self._plan)

    def _best_rung(self, guess: Guess, name: str, lowest: float, highest: float) -> Guess:
        """The loss is flat at extreme times, which misleads a local search."""
        rungs = [guess.moved(name, change) for change in np.arange(lowest, max(highest, lowest + 0.1), 1.0)]
        return min(rungs, key=lambda rung: self._loss(TRAINING, False).at(rung.changes).losses.sum())

    def fitted(self, guess: Guess, part: str = TRAINING) -> Guess:
        return improved(guess, self._loss(part, guess.is_linked), self._weight)

    def share_sampled(self, part: str = TRAINING) -> float:
        """Of the rows, by a fit with links."""
        return len(self._loss(part, True).quiz.answers) / int(self._rows[part].sum())

    def anchored(self, guess: Guess, unlinked: Guess, part: str = TRAINING) -> Guess:
        """Links cost a solve for each moment, so they are fitted to a sample of the `part`.

        The rest still has its say: it holds the numbers near to where they were in the `unlinked` fit.
        """
        rest = 1 - self.share_sampled(part)
        held = ~(guess.among(COMMON, LINKS, PERSISTENCE, DISCOUNT) | guess.among(OWN, LINKS))
        held &= np.isfinite(unlinked.precision)
        prior, centre, information = unlinked.precision[held], unlinked.centre[held], unlinked.information[held]
        precisions, centres = guess.precision.copy(), guess.centre.copy()
        precisions[held] = prior + rest * information
        centres[held] = centre + rest * (prior + information) / precisions[held] * (unlinked.parts[held] - centre)
        return replace(guess, centre=centres, precision=precisions)

    def gain(self, new: Guess, old: Guess) -> Gain:
        """Losses that are near in time are alike, so the standard error is that of long stretches."""
        loss = self._loss(HELD_OUT, new.is_linked)
        after, before = (loss.at(guess.changes).losses for guess in (new, old))
        order = self.answers.times[loss.quiz.answers].argsort(kind="stable")
        saved = np.array([part.sum() for part in np.array_split((before - after)[order], 20)])
        error = saved.std(ddof=1) * math.sqrt(len(saved))
        return Gain(
            share=float(saved.sum() / (before.sum() or 1.0)),
            nats=float(self._weight * saved.sum()),
            standard_errors=float(saved.sum() / (error or math.inf)),
        )
