"""Theorem 1 of Reyes, *Local Conditioning in Undirected Networks*: one variable's messages and belief.

    M(j->i) = Psi(j,i) Phi(j) sum_{R_j - R_ji} prod_{k != i} M(k->j)
    Z(j)    = sum_{R_j} Phi(j) prod_k M(k->j)

Three choices make these two lines serve loop cutset variables as well.

- A cutset variable's copy on the tree takes all of its self-potential. A leaf copy's message is then the link's
  potential itself, which its receiver already has, and each variable's evidence reaches any belief by exactly one path.
- A variable has one axis. Where it is itself relevant, that keeps the diagonal that the paper's delta selects.
- Where the sender is relevant on a link, its variable crosses the link anyway. Propagating would only add an axis, so
  the receiver holds that link's potential as if it were a leaf copy's message.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lc_ros.inference.algebra import Contraction, all_but_one, argmax, sum_product
from lc_ros.inference.plan import Plan
from lc_ros.inference.table import Table
from lc_ros.model.potentials import Array

Messages = Mapping[str, Table]  # by neighbour


class Equations:
    """One variable's share of a plan, with no state: `phi` is the self-potential and `inbox` the messages received."""

    def __init__(
        self, plan: Plan, name: str, log_tables: Mapping[str, Array], table: Callable[..., Any] = Table.from_logs
    ) -> None:
        """`log_tables` has the potential of each of the variable's links, with a row for each of its own states.

        Tables are only ever passed to `contract`, so `table` may make symbols that stand for them.
        """
        self.plan, self.name, self.neighbours = plan, name, plan.neighbours[name]
        self._own = (name,) if plan.states[name] > 1 else ()
        self._fused_psi: dict[str, Table] = {}
        self._propagating_psi: dict[str, Table] = {}
        for other, role in plan.roles[name].items():
            relevant = plan.relevant(name, other) if role == "tree" else frozenset()
            if role == "leaf" or (other in relevant and (name not in relevant or name > other)):
                self._fused_psi[other] = table((name, other), log_tables[other])
            elif role == "tree" and name not in relevant:
                self._propagating_psi[other] = table((name, other), log_tables[other])
        self._constants = list(self._fused_psi.values())
        if plan.method == "conditioning":  # expand to the whole cutset, needed or not
            self._constants += [table((cut,), np.zeros(plan.states[cut])) for cut in plan.relevant_at(name)]

    def _fusing(self, phi: Table, inbox: Messages, without: str | None = None) -> list[Table]:
        return [phi, *self._constants, *[inbox[other] for other in self.neighbours if other != without]]

    def message(self, to: str, phi: Table, inbox: Messages, contract: Contraction = sum_product) -> Table:
        """Fuse all but `to`'s message, sum out what is no longer relevant, and propagate."""
        return self._send(to, self._fusing(phi, inbox, to), contract)

    def messages(self, to: Sequence[str], phi: Table, inbox: Messages, contract: Contraction = sum_product) -> Messages:
        """Several messages at once, so that a hub does not fuse its whole inbox for each."""
        each = all_but_one([phi, *self._constants], inbox, to, contract)
        return {other: self._send(other, tables, contract) for other, tables in each}

    def _send(self, to: str, tables: list[Table], contract: Contraction) -> Table:
        if to in self._propagating_psi:
            tables = [contract(tables, self.plan.orderings[to, self.name]), self._propagating_psi[to]]
        return contract(tables, self.plan.orderings[self.name, to])

    def belief(self, phi: Table, inbox: Messages, outbox: Messages, contract: Contraction = sum_product) -> Table:
        """The unnormalised belief. `outbox` has any messages already formed from this `phi` and `inbox`."""
        for other, sent in outbox.items():
            if self.name in sent.names and other not in self._propagating_psi:  # all the fusing but one step is done
                return contract([sent, inbox[other]], self._own)
        return contract(self._fusing(phi, inbox), self._own)

    def choose(self, phi: Table, best: Messages, given: Mapping[str, int]) -> dict[str, int] | None:
        """Extend the parent's choice over this variable's table, given its children's max-product messages.

        Choosing in turn from the root is what keeps a fleet on one assignment when several are equally good.
        """
        parent = self.plan.parents[self.name]
        tables = self._fusing(phi, best, parent)
        if parent in self._propagating_psi:
            tables.append(self._propagating_psi[parent])
        choice = argmax(tables, given)
        if choice is None:
            return None
        return {name: choice.get(name, 0) for name in self.plan.relevant_at(self.name) | {self.name}}

    def chosen_for(self, parent: str, child: str) -> list[str]:
        """The variables whose states a parent's choice must tell its child, in name order."""
        return sorted(self.plan.relevant(parent, child) | {parent})
