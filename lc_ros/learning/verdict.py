"""What a fit has found, in plain words, and the signs that its log holds too little."""

from collections import Counter

import numpy as np

from lc_ros.history.log import Log, typical_gap
from lc_ros.history.slowness import HELD_UP, slowness_of
from lc_ros.learning.choices import Gains
from lc_ros.learning.search import COMMON, OWN
from lc_ros.learning.unknowns import CYCLE, FINE_CYCLE, LINKS, PERSISTENCE, RATE, SENSOR, WEEKDAYS
from lc_ros.model.errors import some, warn
from lc_ros.model.model import Model

UNCHANGED = "The log does not show better numbers than those given, so they are kept."

_ENOUGH = 30  # independent looks, which give a rate to about 0.1
_ENOUGH_OF_A_STATE = 5


def in_words(fitted: Model, log: Log, gains: Gains) -> list[str]:
    kind, persistence = fitted.kind, np.median([own.persistence or 0 for own in fitted.variables.values()])
    cycles = [(row, name) for row in (COMMON, OWN) for name in (CYCLE, FINE_CYCLE, WEEKDAYS)]
    sensor = "counted" if log.truth else "given"
    findings = [
        (
            [(OWN, RATE), (OWN, PERSISTENCE)],
            f"The {kind}s differ, so each has numbers of its own",
            f"The {kind}s do not differ measurably, so those that are alike share their numbers.",
        ),
        (cycles, "A daily cycle helps", "A daily cycle does not help, so there is none."),
        (
            [(COMMON, SENSOR)],
            f"The sensor is learnt, since it predicts better than as {sensor}",
            f"The sensor stays as {sensor}.",
        ),
        ([(OWN, SENSOR)], "Sensors differ, so each has its own numbers", ""),
        ([(COMMON, LINKS), (OWN, LINKS)], "Links help", "Links do not help, so they are given no strength."),
    ]
    words = [f"Readings are remembered for about {persistence:.0f} s." if persistence > 2 else ""]
    for freedoms, kept, not_kept in findings:
        if tried := [gains[freedom] for freedom in freedoms if freedom in gains]:
            words.append(f"{kept}: that saves {sum(tried):.1%} of the held-out log-loss." if any(tried) else not_kept)
    if (COMMON, CYCLE) not in gains:
        words.append("No daily cycle was tried, since that needs a day or more of times that are dates.")
    return list(filter(None, words))


def of_slowdown(fitted: Model, log: Log) -> list[str]:
    """Nothing if no robot was held up, since the number is then only a guess."""
    timed = [attempt for attempt in log.attempts if attempt.ends in fitted.edges]
    if not any(slowness_of(attempt, fitted.edges[attempt.ends].seconds) >= HELD_UP for attempt in timed):
        return []
    lanes = [fitted.variables[name] for name in {fitted.lanes_by_ends[attempt.ends] for attempt in timed}]
    slowest = np.median([lane.slowdown.max() for lane in lanes if lane.slowdown is not None])
    return [f"In its slowest state, a lane takes about {slowest:.1f} times its usual time."]


def warn_of_doubts(given: Model, fitted: Model, log: Log, has_zone: bool) -> None:
    if fitted.mobility and not fitted.fleet:
        warn("a log does not say which robots met, so the link between robots that meet is not fitted")
    if given.has_cycle and not fitted.has_cycle:
        warn("the log does not show the model's daily cycle, so the fitted model has none")
    if fitted.has_cycle and log.days == 1:
        warn("one day cannot tell a cycle from that day's events, so the cycle has half its strength; record more days")
    if fitted.has_cycle and not has_zone:
        cause = "the log's dates have no zone" if log.zoneless else "the site's days may begin at another hour"
        warn(f"the daily cycle is written for the time zone UTC, but {cause}; give the site's with --time-zone")

    rows = {**log.evidence, **log.truth}
    if unseen := [name for name in fitted.variables if name not in rows]:
        warn(
            f"the data is too thin for {some(unseen, 3)}: with no rows in the log, the numbers are those of the others"
        )
    gap, persistence = typical_gap(rows.values()), np.median([fitted.variables[name].persistence or 0 for name in rows])
    occurrences: Counter[str] = Counter()
    for name, series in rows.items():
        variable, looks = fitted.variables[name], np.tanh(series.gaps / (2 * persistence)).sum()
        occurrences.update({state: looks * rate for state, rate in zip(variable.states, variable.long_run) if rate})
    if (looks := sum(occurrences.values())) < _ENOUGH:
        warn(f"the data is too thin: it is worth about {looks:.0f} independent looks; record for longer")
    elif rare := [repr(state) for state, count in occurrences.items() if count < _ENOUGH_OF_A_STATE]:
        warn(f"the data is too thin for the state {some(rare, 3)}, which hardly occurs in it; record for longer")
    elif persistence < gap / 3 and not fitted.fleet:
        warn(
            f"no state outlasts the {gap:.3g} s between rows, so the fitted `persistence` only says that it is "
            "shorter, and a running robot would forget at once; record more often, or remove that key"
        )
