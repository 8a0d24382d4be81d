"""Inference under one plan at one robot: the messages held, and what to recompute when one changes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lc_ros.inference.algebra import max_product
from lc_ros.inference.equations import Equations
from lc_ros.inference.loose import LooseLinks
from lc_ros.inference.table import Table
from lc_ros.model.model import Settings
from lc_ros.model.potentials import Array
from lc_ros.protocol import wire
from lc_ros.protocol.per_variable.matrices import read_choice, read_matrix, read_vector
from lc_ros.protocol.per_variable.proposal import Proposal
from lc_ros.protocol.timing import Job


@dataclass
class _Inputs:
    log_phi: Array
    evidence_id: int
    phi: Table | None = None  # log_phi with the loose messages folded in; None when either has changed
    inbox: dict[str, Table] = field(default_factory=dict)
    loose: dict[str, Array] = field(default_factory=dict)
    best: dict[str, Table] = field(default_factory=dict)
    given: dict[str, int] | None = None

    def copy(self) -> _Inputs:
        """For a job, which later messages must not reach."""
        return _Inputs(**vars(self) | {"inbox": {**self.inbox}, "loose": {**self.loose}, "best": {**self.best}})


@dataclass
class Outputs:
    outbox: dict[str, Table] = field(default_factory=dict)
    loose: dict[str, Array] = field(default_factory=dict)
    residual: float = math.inf
    best: Table | None = None
    choice: dict[str, int] | None = None
    belief: tuple[list[float], float] | None = None  # probabilities and log Z
    evidence_id: int = 0


class Computation:
    """Messages are fused as they come: a belief needs no round, since it holds one version of everyone's evidence."""

    def __init__(
        self, proposal: Proposal, name: str, log_tables: Mapping[str, Array], settings: Settings, log_phi: Array
    ) -> None:
        self.proposal, self.plan, self._name, self._settings = proposal, proposal.plan, name, settings
        self.roles = self.plan.roles[name]
        self.table = self.plan.table(name)
        self._equations = Equations(self.plan, name, log_tables)
        self._loose = LooseLinks(self.plan, name, log_tables)
        self._tree, self._parent = self._equations.neighbours, self.plan.parents[name]
        self._joint = settings.joint and not self.plan.loose

        self._inputs, self.outputs = _Inputs(log_phi=log_phi, evidence_id=0), Outputs()
        self._stale = set(self._tree)  # neighbours whose message is out of date
        self._changed = True
        self._iterations = 0
        self._converged_beyond: dict[str, bool] = {}  # each tree neighbour's word for its side
        self._told_converged: dict[str, bool] = {}
        self._converged_here = False
        self._in_flight: set[str] = set()  # neighbours that may not have the last loose message yet
        self.job: Job[Outputs] | None = None

    def observe(self, log_phi: Array, evidence_id: int) -> None:
        self._inputs.evidence_id, self._changed = evidence_id, True
        if log_phi.tobytes() != self._inputs.log_phi.tobytes():
            self._inputs.log_phi, self._inputs.phi, self._iterations = log_phi, None, 0
            self._stale.update(self._tree)

    def receive(self, sender: str, part: wire.Inference) -> None:
        """Replace a neighbour's last message. Raises a Refusal, and changes nothing, if it does not fit the plan."""
        inputs, on_tree = self._inputs, sender in self._tree
        if (len(part.data) and not on_tree) or (len(part.loose) and sender not in self._loose.weights):
            raise wire.Refusal("bad_shape", "the plan has no such message on this link")
        loose = read_vector(part.loose, self.plan.states[self._name]) if len(part.loose) else None
        matrix = read_matrix(part, self.plan, sender, self._name) if len(part.data) else None
        best, given = None, inputs.given
        if self._joint and sender == self._parent:
            given = read_choice(part, self.plan, self._equations.chosen_for(sender, self._name))
        elif self._joint and matrix is not None:
            best = read_matrix(part._replace(data=part.best, log_domain=True), self.plan, sender, self._name)

        if loose is not None and not np.array_equal(loose, inputs.loose.get(sender, wire.NOTHING)):
            inputs.loose[sender], inputs.phi, self._changed = loose, None, True
            self._stale.update(self._tree)
        for held, table in ((inputs.inbox, matrix), (inputs.best, best)):
            if table is not None and not _same(table, held.get(sender)):
                held[sender], self._changed = table, True
                self._stale.update(other for other in self._tree if other != sender)
        if given != inputs.given:
            inputs.given, self._changed = given, True
        if matrix is not None:
            self._converged_beyond[sender] = part.converged

    @property
    def _moving(self) -> bool:
        return bool(self._loose.weights) and self.outputs.residual >= self._settings.tolerance

    @property
    def has_work(self) -> bool:
        return self._changed and self.job is None

    @property
    def busy(self) -> bool:
        """Whether the outputs are behind the inputs."""
        return self._changed or self.job is not None

    @property
    def has_belief(self) -> bool:
        return self.outputs.belief is not None

    def tick(self) -> None:
        """Loose links that will not converge go on at one iteration per heartbeat."""
        if self.converged:
            self._iterations = 0
        elif self._iterations >= self._settings.max_iterations:
            self._iterations, self._changed = self._settings.max_iterations - 1, True

    def start(self) -> Job[Outputs]:
        """The job that brings the outputs up to date. Call finish() once it has run."""
        held = self._inputs
        if held.phi is None:
            held.phi = self._loose.self_potential(held.log_phi, held.loose)
        phi, last = held.phi, self.outputs
        inputs = held.copy()
        unheard = {other for other in self._tree if other not in held.inbox}
        targets = [other for other in self._tree if other in self._stale and unheard <= {other}]
        iterate = self._iterations < self._settings.max_iterations
        self._stale.difference_update(targets)
        self._changed = False
        self.job = Job(lambda: self._compute(phi, inputs, targets, last, iterate))
        return self.job

    def _compute(self, phi: Table, inputs: _Inputs, targets: list[str], last: Outputs, iterate: bool) -> Outputs:
        equations = self._equations
        outbox = last.outbox | {other: equations.message(other, phi, inputs.inbox) for other in targets}
        new = Outputs(
            outbox=outbox, loose=last.loose, residual=last.residual, best=last.best, evidence_id=inputs.evidence_id
        )
        if self._joint and self._parent in targets:
            new.best = equations.message(self._parent, phi, inputs.best, max_product)
        if len(inputs.inbox) < len(self._tree):
            return new
        belief = equations.belief(phi, inputs.inbox, outbox)
        new.belief = belief.normalised()
        if self._joint and (self._parent is None or inputs.given is not None):
            new.choice = equations.choose(phi, inputs.best, inputs.given or {})
        if self._loose.weights:
            loose, residual = self._loose.messages(belief, inputs.loose, last.loose, self._settings.damping)
            moving = residual >= self._settings.tolerance
            new = replace(new, residual=residual, loose=loose if moving and iterate else last.loose)
        return new

    def finish(self) -> set[str]:
        """Take the job's result, and return the neighbours that it is news to."""
        assert self.job is not None
        job, self.job = self.job, None
        last, new = self.outputs, job.result()
        self.outputs = new
        news = {other for other, table in new.outbox.items() if table is not last.outbox.get(other)}
        if new.loose is not last.loose:
            news.update(new.loose)
            self._in_flight.update(new.loose)
            self._iterations += 1
            self._changed = True  # damping leaves part of the step for later
        if new.choice != last.choice:
            news.update(other for other in self._tree if other != self._parent)
        return news

    def spread_convergence(self, delivered: set[str]) -> set[str]:
        """Combine convergence along the tree, and return the neighbours for whom the answer has changed.

        A robot has converged once its loose messages have stopped changing and are known to have arrived.
        """
        self._in_flight -= delivered
        heard_all = len(self._inputs.loose) == len(self._loose.weights)
        self._converged_here = heard_all and not (self._moving or self._in_flight)
        told = self._told_converged
        self._told_converged = {other: self._converged_without(other) for other in self._tree}
        return {other for other in self.outputs.outbox if self._told_converged[other] != told.get(other)}

    def _converged_without(self, excluded: str | None) -> bool:
        beyond = (self._converged_beyond.get(other) for other in self._tree if other != excluded)
        return self._converged_here and all(beyond)

    @property
    def converged(self) -> bool:
        return not self.plan.loose or self._converged_without(None)

    def inference_for(self, neighbour: str) -> wire.Inference:
        """All that this robot has to tell a neighbour under this plan."""
        out = self.outputs
        matrix, loose = out.outbox.get(neighbour), out.loose.get(neighbour, wire.NOTHING)
        if matrix is None:
            return wire.Inference(plan=self.proposal.digest, loose=loose) if len(loose) else wire.Inference()
        best, choice = wire.NOTHING, []
        if neighbour == self._parent and out.best is not None:
            best = out.best.logs().ravel()
        elif out.choice is not None:
            choice = [out.choice[name] for name in self._equations.chosen_for(self._name, neighbour)]
        return wire.Inference(
            plan=self.proposal.digest,
            ordering=matrix.names,
            state_counts=matrix.values.shape,
            data=matrix.values.ravel(),
            log_scale=matrix.log_scale,
            log_domain=matrix.log_domain,
            loose=loose,
            converged=self._told_converged.get(neighbour, True),
            best=best,
            choice=choice,
        )


def _same(a: Table, b: Table | None) -> bool:
    return (
        b is not None
        and (a.log_scale, a.span, a.names) == (b.log_scale, b.span, b.names)
        and np.array_equal(a.values, b.values)
    )
