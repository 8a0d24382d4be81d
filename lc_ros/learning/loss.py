"""The log-loss of a quiz, under the beliefs that running nodes would have, and its slope by every number."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax

from lc_ros.history.log import EMPTY
from lc_ros.inference.blocks import slices
from lc_ros.inference.plan import Plan
from lc_ros.learning.chains import Chains
from lc_ros.learning.network import LinkedModel
from lc_ros.learning.quiz import Quiz
from lc_ros.learning.replay import replay
from lc_ros.learning.scores import log_losses
from lc_ros.learning.unknowns import HOURLY_SHAPES, SHAPES, Numbers, Unknowns
from lc_ros.model.cycle import WEEK, Cycle, hours_of_week
from lc_ros.model.model import Model
from lc_ros.model.observers import faded
from lc_ros.model.potentials import Array, Indices, Mask, log_of

_STEP = 1e-6  # of a difference
_LEAST = 1e-7  # added to a likelihood or a chance, so that one certain mistake does not hide every other row
_SHAPES_BY_MINUTE = Cycle(np.split(HOURLY_SHAPES, 7)).at(np.arange(60 * WEEK) / 60)


class Loss:
    """With a quiz of moments it needs an exact `plan`. Otherwise the links are left out."""

    def __init__(self, unknowns: Unknowns, evidence: Chains, answers: Chains, quiz: Quiz, plan: Plan) -> None:
        self.unknowns, self.evidence, self.answers, self.quiz, self.plan = unknowns, evidence, answers, quiz, plan
        self._latest = evidence.latest(quiz.owners, quiz.heard)
        self._ages = quiz.times - np.append(evidence.times, -math.inf)[self._latest]
        count = len(plan.states)
        self.questions_of = slices(np.bincount(quiz.owners, minlength=count).tolist())
        self.answers_of = slices(np.bincount(quiz.owners[quiz.asked], minlength=count).tolist())

    @cached_property
    def minutes(self) -> Indices:
        return (60 * hours_of_week(self.quiz.times, self.unknowns.model.time_zone)).round().astype(np.intp)

    def log_memories(self, numbers: Numbers) -> Array:
        """What each question's variable remembers, with a row per state."""
        after, owners = self.evidence.after_each(numbers), self.quiz.owners
        latest = np.insert(after, after.shape[1], 1.0, axis=1).take(self._latest, axis=1)
        passed = self._ages / numbers.persistences[owners]
        return np.log(faded(latest, numbers.rates.T.take(owners, axis=1), passed) + _LEAST)

    def at(self, changes: Array, with_pairs: bool = False) -> Predictions:
        """Without beliefs over pairs, which are costly, links that are alike get one slope for all, at their leader."""
        return Predictions(self, changes, with_pairs)

    def by_replay(self, model: Model) -> Array:
        """For a quiz of moments, the losses of any model of these variables, whatever its keys."""
        quiz, beliefs, rows = self.quiz, {}, {}
        times, heard = quiz.times[: quiz.moments], dict(zip(model.variables, quiz.heard.reshape(-1, quiz.moments)))
        replayed = replay(model, self.plan, self.evidence.rows, dict.fromkeys(model.variables, times), heard=heard)
        for name, own, start in zip(model.variables, self.answers_of, self.answers.starts):
            beliefs[name] = replayed[name][quiz.asked[own] % quiz.moments]
            rows[name] = self.answers.rows.get(name, EMPTY)[quiz.answers[own] - start]
        return log_losses(model, beliefs, rows)


class _Effect(NamedTuple):
    """The slopes by one column of every variable's changes. A variable's memory depends on its own numbers alone."""

    on_memories: Array
    on_rates: Array
    on_answers: Array


class Predictions:
    """How one set of numbers does in a quiz. `losses` has one for each answer."""

    def __init__(self, loss: Loss, changes: Array, with_pairs: bool) -> None:
        self._loss, self._changes, quiz, unknowns = loss, changes, loss.quiz, loss.unknowns
        self._numbers = numbers = unknowns.numbers(changes)
        self._memories = loss.log_memories(numbers)
        logs, self._linked = self._memories.copy(), None
        for index, questions in enumerate(loss.questions_of if numbers.cycles.any() else ()):
            logs[1:, questions] += (_SHAPES_BY_MINUTE[loss.minutes[questions]] @ numbers.cycles[index]).T
        if quiz.moments:
            rates, self._logs = numbers.rates[: len(loss.plan.states)], logs.reshape(len(logs), -1, quiz.moments)
            self._linked = LinkedModel(unknowns.model, loss.plan, rates, unknowns.log_tables(numbers))
            self._solution = self._linked.solve(self._logs, with_pairs=with_pairs)
            self._beliefs = self._solution[0].reshape(logs.shape)
        else:
            self._beliefs = softmax(logs + log_of(numbers.rates).T.take(quiz.owners, axis=1), axis=0)
        self._asked = self._beliefs.take(quiz.asked, axis=1)
        self._likelihoods = loss.answers.likelihoods(numbers, quiz.answers)
        self._chances = (self._asked * self._likelihoods).sum(axis=0) + _LEAST
        self.losses = -np.log(self._chances)

    def slope(self, free: Mask) -> Array:
        """Of the sum of the losses by the changes. Those that are not `free` may be left at 0."""
        quiz, slope = self._loss.quiz, np.zeros(len(self._changes))
        by_beliefs = _totals(-self._likelihoods / self._chances, quiz.asked, len(quiz.owners))
        if self._linked:
            by_logs, by_rates = self._through_links(self._linked, by_beliefs, slope)
        else:
            by_logs = self._beliefs * (by_beliefs - (self._beliefs * by_beliefs).sum(axis=0))
            by_rates = _totals(by_logs, quiz.owners, len(self._loss.plan.states)).T
        self._through_variables(by_logs, by_rates, free, slope)
        return slope

    def _through_links(self, linked: LinkedModel, by_beliefs: Array, slope: Array) -> tuple[Array, Array]:
        """Fill in the links' part of `slope`, and return the slopes by the log evidence and the log base rates."""
        unknowns, shaped = self._loss.unknowns, by_beliefs.reshape(self._logs.shape)
        by_logs, by_rates, by_tables = linked.slopes(self._logs, self._solution, shaped)
        for entries, directions, table in zip(unknowns.of_links, unknowns.directions, by_tables):
            slope[entries[: len(directions)]] = np.tensordot(directions, table)
        for leader in () if self._solution[1].pairs else np.unique(unknowns.leaders[unknowns.of_links]):
            tables = unknowns.log_tables(unknowns.numbers(self._changes + _STEP * (unknowns.leaders == leader)))
            moved = linked.solve(self._logs, False, tables)[0] - self._solution[0]
            slope[leader] += (shaped * moved).sum() / _STEP
        return by_logs.reshape(by_beliefs.shape), by_rates

    def _through_variables(self, by_logs: Array, by_rates: Array, free: Mask, slope: Array) -> None:
        """Fill in the variables' part: by differences, but for the cycle, which only adds to the logarithms."""
        loss, quiz, unknowns, count = self._loss, self._loss.quiz, self._loss.unknowns, len(self._loss.plan.states)
        is_free, of_cycle = np.asarray(free[unknowns.of_variables].any(axis=0)), np.isin(unknowns.columns, list(SHAPES))
        self._effects = {column: self._effect(column) for column in np.flatnonzero(is_free & ~of_cycle).tolist()}
        self._cycle_columns = np.flatnonzero(of_cycle) if is_free[of_cycle].any() else np.empty(0, dtype=np.intp)
        for column, effect in self._effects.items():
            slope[unknowns.of_variables[:count, column]] = (
                np.bincount(quiz.owners, (by_logs * effect.on_memories).sum(axis=0), count)
                + (by_rates * effect.on_rates[:count]).sum(axis=1)
                + np.bincount(quiz.owners[quiz.asked], effect.on_answers, count)
            )
        for entries, questions in zip(unknowns.of_variables, loss.questions_of if len(self._cycle_columns) else ()):
            slope[entries[of_cycle]] = (by_logs[1:, questions] @ _SHAPES_BY_MINUTE[loss.minutes[questions]]).T.ravel()

    def _effect(self, column: int) -> _Effect:
        loss, changes = self._loss, self._changes.copy()
        changes[loss.unknowns.of_variables[:, column]] += _STEP
        numbers = loss.unknowns.numbers(changes)
        likelihoods = loss.answers.likelihoods(numbers, loss.quiz.answers)
        return _Effect(
            on_memories=(loss.log_memories(numbers) - self._memories) / _STEP,
            on_rates=(numbers.rates - self._numbers.rates) / np.maximum(numbers.rates, 1e-300) / _STEP,
            on_answers=(self._asked * (self._likelihoods - likelihoods)).sum(axis=0) / self._chances / _STEP,
        )

    def curvature(self, free: Mask) -> sparse.csr_matrix:
        """Roughly Fisher's information, as if each answer hung on its own variable and links. Call `slope` first."""
        loss, quiz, unknowns = self._loss, self._loss.quiz, self._loss.unknowns
        pulls = self._asked * (1 - self._likelihoods / self._chances)  # on the logarithms of the asked beliefs
        odds = np.sqrt(self._chances / np.maximum(1 - self._chances, 1e-4))
        owners, by_links = quiz.owners[quiz.asked], self._pulls_on_links(pulls)
        by_columns = [
            (pulls * (own.on_memories.take(quiz.asked, axis=1) + own.on_rates.T.take(owners, axis=1))).sum(axis=0)
            + own.on_answers
            for own in self._effects.values()
        ]
        blocks = []
        for index, answers in enumerate(loss.answers_of):
            entries = [*unknowns.of_variables[index, [*self._effects, *self._cycle_columns]], *by_links[index]]
            slopes = [own[answers] for own in by_columns]
            if len(self._cycle_columns):
                shapes = _SHAPES_BY_MINUTE[loss.minutes[quiz.asked[answers]]].T
                slopes += [shape * pull for shape in shapes for pull in pulls[1:, answers]]
            kept = np.array(entries)[free[entries]]
            scaled = np.array([*slopes, *by_links[index].values()])[free[entries]] * odds[answers]
            blocks.append(((scaled @ scaled.T).ravel(), kept.repeat(len(kept)), np.tile(kept, len(kept))))
        values, rows, columns = map(np.concatenate, zip(*blocks))
        return sparse.csr_matrix((values, (rows, columns)), shape=(len(free), len(free)))

    def _pulls_on_links(self, pulls: Array) -> list[dict[int, Array]]:
        """For each variable, by entry: the slope of each answer's loss, if the other end's belief stood still."""
        loss, unknowns = self._loss, self._loss.unknowns
        found: list[dict[int, Array]] = [{} for _ in loss.answers_of]
        number = {name: index for index, name in enumerate(loss.plan.states)}
        for link, entries, tables in zip(
            unknowns.model.links if self._linked else (), unknowns.of_links, unknowns.directions
        ):
            for (own, other), oriented in ((link, tables), (link[::-1], tables.swapaxes(1, 2))):
                answers, (_, rows, columns) = loss.answers_of[number[own]], oriented.shape
                beliefs = self._solution[0][:columns, number[other], loss.quiz.asked[answers] % loss.quiz.moments]
                surprise = beliefs - self._numbers.rates[number[other], :columns, None]
                found[number[own]].update(zip(entries.tolist(), (oriented @ surprise * pulls[:rows, answers]).sum(1)))
        return found


def _totals(rows: Array, groups: Indices, count: int) -> Array:
    return np.array([np.bincount(groups, row, count) for row in rows])
