"""Many cases of evidence at once, as fitting and replaying need them.

One sweep pays Python's overhead once for all the cases. Where that overhead is not what counts, because the cases are
few or the tables large, a schedule is run for each.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lc_ros.inference.blocks import Runs, by_variable, slices
from lc_ros.inference.budget import entries_in_memory
from lc_ros.inference.passes import Sums
from lc_ros.inference.plan import Plan
from lc_ros.inference.schedule import Schedule
from lc_ros.inference.sweep import Marginals, TreeSweep
from lc_ros.model.model import Link
from lc_ros.model.potentials import Array

__all__ = ["Marginals", "solve_cases"]

_ENTRIES_AT_ONCE = 2**22  # in all messages: 32 MiB
_FEWEST_AT_ONCE = 16  # fewer make the inner loops so short that one at a time is faster
_LARGEST_MEAN_TABLE = 512  # entries; beyond it, so do a schedule's matrix products


def solve_cases(
    plan: Plan,
    log_tables: Mapping[str, Mapping[str, Array]],
    log_phi: Mapping[str, Array],
    links: Sequence[Link] = (),
) -> Marginals:
    """Exact beliefs for self-potentials with a row per case. The plan must have no loose links.

    Beyond the arguments and the result, memory does not grow with the number of cases.
    """
    count = len(next(iter(log_phi.values())))
    result = Marginals.empty(plan, links, count)
    at_once = min(_ENTRIES_AT_ONCE // entries_in_memory(plan), count)
    if at_once < _FEWEST_AT_ONCE or sum(plan.tables.values()) > _LARGEST_MEAN_TABLE * len(plan.states):
        _one_at_a_time(plan, Sums(Schedule(plan, log_tables)), log_phi, result)
        return result
    sweep = TreeSweep(plan, log_tables)
    for cases in slices([len(part) for part in np.array_split(result.log_z, math.ceil(count / at_once))]):
        sweep.solve(log_phi, cases, result)
    return result


def _one_at_a_time(plan: Plan, sums: Sums, log_phi: Mapping[str, Array], result: Marginals) -> None:
    states = Runs([*plan.states.values()])
    for case in range(len(result.log_z)):
        totals = sums.run(np.concatenate([log_phi[name][case] for name in plan.states]), lambda share: None)
        result.log_z[case], pairs = totals.log_z, totals.pair_beliefs() if result.pairs else {}
        for name, beliefs in by_variable(plan.states, states.normalised(totals.weights)).items():
            result.beliefs[name][case] = beliefs
        for link, rows in result.pairs.items():
            rows[case] = pairs[link]
