"""A whole model in one process."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from lc_ros.inference.blocks import Runs, by_variable, slices
from lc_ros.inference.budget import check_budget, check_memory, network_of, require_exact
from lc_ros.inference.calibration import match_rates
from lc_ros.inference.decisions import Decisions
from lc_ros.inference.iteration import Iteration
from lc_ros.inference.known import Remainder
from lc_ros.inference.passes import Progress, Sums, Totals
from lc_ros.inference.plan import Plan
from lc_ros.inference.planner import make_plan
from lc_ros.inference.schedule import Schedule
from lc_ros.inference.sweep import TreeSweep
from lc_ros.inference.table import Table
from lc_ros.model.errors import ImpossibleEvidenceError, ModelError, OverBudgetError, warn
from lc_ros.model.model import SOLVE_BUDGET, Link, Model, Settings
from lc_ros.model.potentials import Array
from lc_ros.model.variable import Evidence

__all__ = ["Engine", "Progress", "Solution", "calibrated", "plan_in_process"]

_COSTLY_TABLE = 2**16  # entries from which solving takes longer than planning
_CALIBRATION_BUDGET = 2**17  # entries, unless the model allows more: it solves some dozens of times
_ROUGH_CALIBRATION_BUDGET = 2**10


@dataclass(frozen=True)
class Solution:
    """Every variable's belief and decision. Mappings are by variable, in the model's order."""

    beliefs: dict[str, list[float]]
    status: dict[str, str]  # "exact" or "approximate"
    decisions: dict[str, str]
    log_z: float
    converged: bool
    iterations: int
    map: dict[str, int] | None  # with joint decisions, the index of each variable's state in one best assignment


def plan_in_process(model: Model, along_links: bool = False) -> Plan:
    """The narrowest tree, as hops cost nothing. If `along_links`, robots could run it. Raises OverBudgetError."""
    budget = model.settings.max_table or SOLVE_BUDGET
    network = network_of(model)
    plan = make_plan(network, replace(model.settings, minimize="table"), budget, in_process=not along_links)
    check_budget(plan, budget)
    check_memory(plan)
    if model.settings.joint or model.settings.insist_on_exact:
        require_exact(plan, "a joint assignment" if model.settings.joint else "insist_on_exact")
    return plan


class Engine:
    """Plans, then solves as often as the evidence changes.

    Unless it is given a plan, it plans only for the variables whose states are not known. It plans again when it must,
    as such a state is withdrawn, and when the plan is costly and more states have become known.
    """

    def __init__(self, model: Model, plan: Plan | None = None) -> None:
        self.model = model
        self._states = Runs([len(variable.states) for variable in model.variables.values()])
        self._parts = dict(zip(model.variables, slices(self._states.lengths.tolist()), strict=True))
        self._log_phi = _self_potentials(model)  # flat, as beliefs are: variable after variable
        self._passes: Sums | Iteration | None = None  # made when it is first needed
        self._may_shrink = plan is None and model.settings.method not in ("loopy", "trw")
        if plan is None:
            self._plan_for({} if model.settings.given else self._known())
        else:
            states = {name: plan.states[name] for name in model.variables}
            self._adopt(Remainder(model, {}), plan if [*states] == [*plan.states] else replace(plan, states=states))
        self.model = calibrated(model)  # only now, since a refusal should not wait for it
        if self.model is not model:
            self._log_phi = _self_potentials(self.model)
        self._decisions = Decisions(model.variables)

    def observe(self, name: str, evidence: Evidence | None) -> None:
        """Replace a variable's evidence, or withdraw it with None."""
        self.set_potential(name, self.model.variables[name].log_potential(evidence))

    def set_potential(self, name: str, log_phi: Array) -> None:
        self._log_phi[self._parts[name]] = log_phi

    def solve(self, progress: Progress = lambda share: None) -> Solution:
        """Raises ImpossibleEvidenceError, or OverBudgetError if the model fitted only with a state now withdrawn."""
        self._follow_known()
        beliefs, totals = self.beliefs(self._log_phi, progress)
        best = self._best_assignment() if self.model.settings.joint else None
        sure = None if best is None else np.concatenate([self.model.variables[n].certain(k) for n, k in best.items()])
        probabilities = beliefs.tolist()
        return Solution(
            beliefs={name: probabilities[part] for name, part in self._parts.items()},
            status=self._status.copy(),
            decisions=self._decisions.update(beliefs if sure is None else sure),
            log_z=totals.log_z,
            converged=totals.converged,
            iterations=totals.iterations,
            map=best,
        )

    def pair_beliefs(self) -> dict[Link, Array]:
        """The joint belief of each link's two variables, with a row per state of the first."""
        self._follow_known()
        require_exact(self.plan, "a belief over a pair")
        beliefs, totals = self.beliefs(self._log_phi)
        found = totals.pair_beliefs()
        return {  # a known state is independent of all others
            (a, b): found[a, b] if (a, b) in found else np.outer(beliefs[self._parts[a]], beliefs[self._parts[b]])
            for a, b in self.model.links
        }

    def beliefs(self, log_phi: Array, progress: Progress = lambda share: None) -> tuple[Array, Totals]:
        """The flat beliefs for flat self-potentials, which must rule out what the solver's own do."""
        self._passes = self._passes or self._new_passes()
        totals = self._passes.run(self._remainder.potentials(log_phi), progress)
        weights = self._remainder.whole_beliefs(totals.weights)
        if totals.log_z == -math.inf:
            hopeless = list(self._parts)[self._states.reduce(np.add, weights).argmin()]
            raise ImpossibleEvidenceError(self.plan.roots[hopeless])
        return self._states.normalised(weights), totals

    def _new_passes(self) -> Sums | Iteration:
        tables = self._remainder.model.log_tables()
        if self.plan.loose:
            return Iteration(self.plan, tables, self.model.settings)
        schedule = Schedule(self.plan, tables)
        check_memory(self.plan, schedule.entries_in_memory)
        return Sums(schedule)

    def _best_assignment(self) -> dict[str, int]:
        assert isinstance(self._passes, Sums)
        self._passes.forget()  # make room
        log_phi = by_variable(self.plan.states, self._remainder.potentials(self._log_phi))
        sweep = TreeSweep(self.plan, self._remainder.model.log_tables())
        best = sweep.best_assignment(lambda name: Table.from_logs((name,), log_phi[name])) | {**self._remainder.known}
        return {name: best[name] for name in self.model.variables}

    def _known(self) -> dict[str, int]:
        """The state of each variable that could have several, and whose self-potential allows one."""
        if not self._may_shrink or (possible := self._log_phi > -math.inf).all():
            return {}
        certain = (np.add.reduceat(possible, self._states.starts, dtype=int) == 1) & (self._states.lengths > 1)
        return {name: int(possible[part].argmax()) for name, part in compress(self._parts.items(), certain)}

    def _follow_known(self) -> None:
        if not (self._remainder.known or self._costly):
            return
        known = self._known()
        if not self._remainder.known.items() <= known.items():
            self._plan_for({name: state for name, state in self._remainder.known.items() if known.get(name) == state})
        if self._costly and len(known) > len(self._remainder.known):
            with suppress(OverBudgetError):  # the present plan still serves
                self._plan_for(known)

    def _plan_for(self, known: dict[str, int]) -> None:
        """Leave out these known variables, or if that is not enough, all. The search may also do best with none."""
        refusals = []
        for left_out in dict.fromkeys(tuple(states.items()) for states in (known, self._known(), {})):
            try:
                remainder = Remainder(self.model, dict(left_out))
                return self._adopt(remainder, plan_in_process(remainder.model))
            except OverBudgetError as refusal:
                refusals.append((len(left_out), refusal))
        raise max(refusals, key=lambda refusal: refusal[0])[1]

    def _adopt(self, remainder: Remainder, plan: Plan) -> None:
        self._remainder, self.plan = remainder, plan
        self._passes = None
        self._costly = not self.model.settings.given and bool(plan.loose or plan.largest_table > _COSTLY_TABLE)
        approximate = {plan.roots[a] for a, _ in plan.loose}
        self._status = {name: "approximate" if plan.roots[name] in approximate else "exact" for name in plan.states}


def _self_potentials(model: Model) -> Array:
    told, variables = model.evidence, model.variables.items()
    return np.concatenate([own.log_potential(told[name]) if name in told else own.log_prior for name, own in variables])


def calibrated(model: Model) -> Model:
    """Give each variable with a base rate and no prior the one under which its belief with no evidence is that rate.

    The result depends on the model alone, not on the method, so robots that each work it out agree.
    """
    rates = {name: v.base_rate for name, v in model.variables.items() if v.base_rate is not None and not v.has_prior}
    if not rates:
        return model
    variables = {
        name: replace(variable, has_prior=variable.has_prior or name in rates)
        for name, variable in model.variables.items()
    }
    partial = any(end not in variables for link in model.links for end in link)
    if partial or (model.mobility and not model.fleet):
        warn(
            f"{next(iter(rates))} has a `base_rate` and no `prior`, but its links are not all known, so its beliefs "
            "may stray from that rate; " + ("write its file with `lc_ros split`" if partial else "give it a `prior`")
        )
    if not partial and model.links:
        for name, log_prior in _matching_priors(replace(model, variables=variables, evidence={}), rates).items():
            variables[name] = replace(variables[name], log_prior=log_prior - log_prior.max())
    return replace(model, variables=variables)


def _matching_priors(model: Model, rates: Mapping[str, Array]) -> dict[str, Array]:
    budget = max(model.settings.max_table or 0, _CALIBRATION_BUDGET)
    try:
        solver = Engine(replace(model, settings=Settings(max_table=budget)))
    except OverBudgetError:
        warn(f"the base rates are met only approximately, for want of tables above {budget:,}; raise `max_table`")
        rough = max(_ROUGH_CALIBRATION_BUDGET, *(len(variable.states) for variable in model.variables.values()))
        solver = Engine(replace(model, settings=Settings(method="bounded", max_table=rough, tolerance=1e-5)))
    ends = np.cumsum([len(rate) for rate in rates.values()])
    free = np.concatenate([np.full(len(variable.states), name in rates) for name, variable in model.variables.items()])
    start = _self_potentials(model)

    def solve(shift: Array) -> tuple[float, Array]:
        log_phi = start.copy()
        log_phi[free] += shift
        beliefs, totals = solver.beliefs(log_phi)
        return totals.log_z, beliefs[free]

    shift, errors = match_rates(solve, np.concatenate([*rates.values()]), 1e-4 if solver.plan.loose else 1e-10)
    if np.abs(errors).max() > (1e-2 if solver.plan.loose else 1e-6):
        worst = list(rates)[ends.searchsorted(np.abs(errors).argmax(), "right")]
        raise ModelError(
            f"no prior gives {worst} its `base_rate`: its links rule that out, or are too strong. "
            "Change the base rates, weaken the links, or give a `prior`"
        )
    return dict(zip(rates, np.split(start[free] + shift, ends[:-1]), strict=True))
