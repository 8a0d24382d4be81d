"""A model's numbers from a log, chosen together so that the beliefs of running nodes predict well.

counts     where the numbers start
unknowns   the numbers as one vector, and back to a model
quiz       what is predicted, and from what
loss       the log-loss of a quiz and its slopes, through `chains` for memory and `network` for links
search     the numbers that do best
trials     the log, split into time to fit and time to judge by
choices    which freedoms are kept
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from lc_ros.formats.models import writer
from lc_ros.formats.output import check_output
from lc_ros.history.log import Log, Rows, Told, distinct, filled_in, typical_gap
from lc_ros.inference.plan import Plan
from lc_ros.inference.solver import Progress, calibrated, plan_in_process
from lc_ros.learning import driving, verdict
from lc_ros.learning.choices import choose, fitted_to_all
from lc_ros.learning.counts import counted
from lc_ros.learning.loss import Loss
from lc_ros.learning.network import LinkedModel
from lc_ros.learning.replay import ImpossibleLogError, has_zero_links, on_clock_of, replay
from lc_ros.learning.search import OWN, Guess
from lc_ros.learning.trials import Trials
from lc_ros.learning.unknowns import CYCLE, RATE, Unknowns, rounded
from lc_ros.model.cycle import zone_named
from lc_ros.model.errors import LcError, ModelError, OverBudgetError, warn, warnings_to
from lc_ros.model.model import Model, Settings
from lc_ros.model.potentials import log_of
from lc_ros.model.variable import Evidence

_FEWEST_TIMES = 5
_TRUST_IN_ONE_DAY = 0.5  # of its cycle. That gives 3/4 of the gain if it recurs, and 1/4 of the harm if not


@dataclass(frozen=True)
class HeldOut:
    """Mean log-losses over the log's last fifth, of the truth or else of each reading."""

    start: float
    rows: int
    unfitted: float | None  # None if that model holds the log to be impossible
    fitted: float | None

    def __str__(self) -> str:
        before, after = ("impossible" if loss is None else f"{loss:.4f}" for loss in (self.unfitted, self.fitted))
        rows = f"{self.rows:,} rows from time {self.start:.15g} on"
        return f"Held-out log-loss, of {rows}: unfitted {before}, fitted {after}."


@dataclass(frozen=True)
class Fitted:
    model: Model
    held_out: HeldOut | None  # None if the log is too short
    verdict: list[str]  # sentences


def written(fitting: Callable[[], Fitted], out: Path, model_file: Path, log_file: Path) -> Fitted:
    """Fit, and write the result to `out`. What would stop the writing is found before the work."""
    original = writer.read_sections(str(model_file))
    check_output(out, successor_of=model_file)
    fitted = fitting()
    lines = [f"{model_file.name}, fitted to {log_file.name} by `lc_ros fit`.", *fitted.verdict]
    if fitted.model.links and any(variable.has_prior for variable in fitted.model.variables.values()):
        lines.append("Each `prior` goes with these links and base rates. If you change those, remove the priors.")
    if fitted.model.has_cycle or fitted.model.edges:
        lines.append("Nodes older than 0.2.0 refuse the sections `cycle` and `edges`. Give them a copy without.")
    writer.write(out, writer.fleet_file(fitted.model, original), "\n".join(lines), model_file.parent)
    return fitted


def fit(
    given: Model, log: Log, shared: bool = False, time_zone: str | None = None, progress: Progress = lambda share: None
) -> Fitted:
    """With `shared`, no variable or link gets numbers of its own. The model's own evidence plays no part."""
    plan, time_zone = _exact_plan(given), time_zone or given.time_zone
    zone_named(time_zone)
    if log.attempts:
        given = driving.with_usual_times(given, log)
    model, log = driving.as_readings(given, log) if log.attempts else (given, log)
    log = _learnable(model, plan, log)
    predicted = log.truth or driving.without_retries(log)
    if _is_too_short(predicted):
        warn("the data is too thin to hold any of it out, so the fit has no score")
        return Fitted(given, None, [verdict.UNCHANGED])

    lasting = 0.0 if log.truth else max(own.independent_after for own in model.variables.values())
    start = replace(counted(model, log), evidence={}, time_zone="UTC" if log.zoneless else time_zone or "UTC")
    unknowns = Unknowns(start, {**log.evidence, **log.truth}, 2 if log.attempts else 1, lasting)
    trials = Trials(unknowns, plan, log, predicted, lasting)
    stages, gains = choose(trials, log, shared, progress)

    held_out = _score(model, _as_model(stages[-1], trials, plan, log), plan, log, trials)
    if held_out.unfitted is not None and (held_out.fitted is None or held_out.fitted >= held_out.unfitted):
        warn("on held-out time the fitted model is no better: the data may be too thin, or may change over time")
        return Fitted(given, held_out, [str(held_out), verdict.UNCHANGED])

    fitted = _as_model(fitted_to_all(trials, stages), trials, plan, log)
    fitted = replace(fitted, evidence=given.evidence, time_zone=time_zone or ("UTC" if fitted.has_cycle else None))
    verdict.warn_of_doubts(given, fitted, log, has_zone=time_zone is not None)
    words = verdict.in_words(fitted, log, gains)
    if log.attempts:
        fitted = driving.with_held_up(fitted, given, log)
        words += verdict.of_slowdown(fitted, log)
    return Fitted(fitted, held_out, [*words, str(held_out)])


def _exact_plan(model: Model) -> Plan:
    try:
        return plan_in_process(replace(model, settings=Settings(max_table=model.settings.max_table)))
    except OverBudgetError as error:
        cause = str(error).partition(". ")[0]
        raise LcError(
            f"fitting needs exact inference, but {cause}. Raise inference.max_table, or remove links"
        ) from None


def _learnable(model: Model, plan: Plan, log: Log) -> Log:
    """Without rows that do not tell how often a state occurs: repeats, withdrawals and a sensor's only reading."""

    def telling(name: str, told: Told) -> bool:
        only = told.evidence.reading is not None and len(model.variables[name].sensor) == 1
        return not (told.repeat or told.evidence == Evidence() or only)

    kept = {name: series[series.test(partial(telling, name))] for name, series in log.evidence.items()}
    evidence = {name: series for name, series in kept.items() if series}
    if not evidence:
        raise ModelError("the log has nothing to learn from: it needs states, or a sensor with two readings or more")
    if has_zero_links(model):  # rows of one time must not contradict them
        brief = replace(model.with_each(partial(replace, persistence=1e-9, cycle=None)), evidence={})
        for rows in filter(None, (evidence, log.truth)):
            times = {next(iter(rows)): distinct(series.times for series in rows.values())}
            replay(brief, plan, rows, times)
    return replace(log, evidence=evidence if log.truth else filled_in(evidence, model, log.times[-1]))


def _is_too_short(rows: Rows) -> bool:
    times = distinct(series.times for series in rows.values())
    return len(times) < _FEWEST_TIMES or typical_gap(rows.values()) == math.inf


def _as_model(guess: Guess, trials: Trials, plan: Plan, log: Log) -> Model:
    """Priors are written out where a node could not find them from the base rates, or would take long."""
    unknowns, waits = guess.unknowns, trials.evidence.observations.waits
    shortest_wait = float(np.sort(waits)[len(waits) // 50])  # but for a few
    trust = np.where((unknowns.names == CYCLE) & (log.days == 1), _TRUST_IN_ONE_DAY, 1.0)
    model = unknowns.as_model(trust * guess.changes, guess.common, shortest_wait)
    links_change = model.mobility is not None and not model.fleet
    if not (links_change or has_zero_links(model) or (guess.is_linked and guess.has(RATE, OWN))):
        return model
    rates = unknowns.numbers(guess.changes).rates[: len(model.variables)]
    priors = LinkedModel(model, plan, rates).log_priors
    variables = {
        name: replace(own, has_prior=True, log_prior=log_of(rounded(np.exp(logs - logs.max())[: len(own.states)])))
        for (name, own), logs in zip(model.variables.items(), priors)
    }
    default = model.default_variable and replace(model.default_variable, has_prior=links_change)
    return replace(model, variables=variables, default_variable=default)


def _score(given: Model, fitted: Model, plan: Plan, log: Log, trials: Trials) -> HeldOut:
    """By `replay`, which shares nothing with the search but the questions."""
    quiz = trials.examiner.together(trials.answers.times >= trials.last_from, 2 * trials.moments, with_silences=False)
    scored = Loss(trials.first.unknowns, trials.evidence, trials.answers, quiz, plan)

    def loss(model: Model) -> float | None:
        try:
            return float(scored.by_replay(replace(calibrated(on_clock_of(log, model)), evidence={})).mean())
        except ImpossibleLogError:
            return None

    with warnings_to(lambda doubt: None):
        return HeldOut(start=trials.last_from, rows=len(quiz.answers), unfitted=loss(given), fitted=loss(fitted))
