"""From a model to a plan, and the refusal of one that would not fit."""

import math
import os

import numpy as np

from lc_ros.inference.plan import Network, Plan, pair
from lc_ros.model.errors import OverBudgetError
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array


def strength(log_table: Array) -> float:
    """How much one end of a link can tell the other, from 0 to 1: tanh|J| for an Ising coupling J.

    It is the spread of the table once the effects of single rows and columns are removed. Zeros count as very small.
    """
    top = float(log_table.max())
    if top == -math.inf:
        return 1.0
    floor = float(log_table.min(where=log_table > -math.inf, initial=top)) - 10
    table = np.maximum(log_table, floor)
    table -= table.sum(axis=0) / table.shape[0]
    table -= table.sum(axis=1, keepdims=True) / table.shape[1]
    return math.tanh(math.sqrt(float(np.vdot(table, table)) / table.size))


def network_of(model: Model) -> Network:
    """What the planner may see. Only `bounded` chooses links by strength, so the others are spared measuring it."""
    weigh = model.settings.method == "bounded"
    return Network(
        states={name: len(variable.states) for name, variable in model.variables.items()},
        links={pair(*link): strength(model.log_table(link)) if weigh else 1.0 for link in model.links},
        positions={name: variable.position for name, variable in model.variables.items() if variable.position},
    )


def describe_size(entries: int) -> str:
    if entries >= 2**60:
        return f"about 10^{math.log10(entries):.0f} entries"
    step = min((8 * entries).bit_length() - 1, 50) // 10
    return f"{entries:,} entries ({8 * entries / 1024**step:.4g} {('B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB')[step]})"


def check_budget(plan: Plan, budget: int) -> None:
    """Raise OverBudgetError if a variable's table is larger than `budget` entries."""
    if plan.largest_table <= budget:
        return
    variable = max(plan.tables, key=plan.tables.__getitem__)
    remedy = "use the method bounded for approximate beliefs, or remove links"
    if plan.largest_table == plan.states[variable]:
        remedy = "give it fewer states"
    raise OverBudgetError(
        f"the table of {variable} would have {describe_size(plan.largest_table)}, over the budget of {budget:,}. "
        f"Raise the budget (--max-table, or inference.max_table), or {remedy}",
        plan.largest_table,
    )


def entries_in_memory(plan: Plan) -> int:
    """What one process holds at most while it solves: a message for every tree link, and the tables in hand."""
    return sum(plan.entries(plan.axes(*link)) for link in plan.tree) + 2 * plan.largest_table


def check_memory(plan: Plan, entries: int | None = None) -> None:
    """Raise OverBudgetError if one process cannot hold these entries: by default, a message for every tree link."""
    entries = entries or entries_in_memory(plan)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if 8 * entries > memory:
        raise OverBudgetError(
            f"the messages would have {describe_size(entries)} in all, and this machine has {memory / 2**30:.1f} GiB. "
            "Use the method bounded with a smaller --max-table",
            plan.largest_table,
        )


def require_exact(plan: Plan, wish: str) -> None:
    """Raise OverBudgetError, naming what was wished for, if the plan has loose links."""
    if plan.loose:
        raise OverBudgetError(
            f"{wish} needs every link in the exact computation, but the method {plan.method} leaves out "
            f"{len(plan.loose)}. Use the method local, with a budget that fits"
        )
