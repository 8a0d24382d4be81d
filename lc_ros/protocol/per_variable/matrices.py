"""Reading the numbers in a neighbour's message. Each reader refuses what does not fit the plan."""

import math
from collections.abc import Sequence

from lc_ros.inference.plan import Plan
from lc_ros.inference.table import Table
from lc_ros.model.limits import MAX_NAME, MAX_STATES
from lc_ros.model.potentials import Array
from lc_ros.protocol.wire import MAX_RELEVANT, Inference, Refusal

_MAX_LOG = 1e100  # beyond this, sums of logarithms could overflow


def check_size(part: Inference, budget: int) -> None:
    """What can be checked without the plan, so that a message may be kept until its plan is adopted."""
    if max(len(part.data), len(part.best)) > budget:
        raise Refusal("oversized", f"a matrix of {max(len(part.data), len(part.best)):,} entries; budget {budget:,}")
    if (
        len(part.loose) > MAX_STATES
        or max(len(part.ordering), len(part.state_counts), len(part.choice)) > MAX_RELEVANT + 1
        or max(map(len, (part.plan, *part.ordering))) > MAX_NAME
    ):
        raise Refusal("oversized", "too many states or axes, or too long a name")


def read_matrix(part: Inference, plan: Plan, sender: str, receiver: str) -> Table:
    """The matrix, in whatever ordering the message states."""
    names, expected = tuple(part.ordering), plan.orderings[sender, receiver]
    if names != expected and sorted(names) != sorted(expected):
        raise Refusal("bad_ordering", f"its axes are {list(names)} where the plan has {sorted(expected)}")
    shape = [plan.states[name] for name in names]
    if list(part.state_counts) != shape or len(part.data) != math.prod(shape):
        raise Refusal("bad_shape", f"{len(part.data)} entries as {list(part.state_counts)} where the plan has {shape}")
    if not abs(part.log_scale) < _MAX_LOG:
        raise Refusal("bad_values", f"its scale is {part.log_scale}")
    if part.log_domain:
        return Table.from_logs(names, _logarithms(part.data).reshape(shape), part.log_scale)
    try:
        return Table.from_values(names, part.data.reshape(shape), part.log_scale)
    except ValueError as error:
        raise Refusal("bad_values", str(error)) from None


def read_vector(logs: Array, states: int) -> Array:
    if len(logs) != states:
        raise Refusal("bad_shape", f"a loose message of {len(logs)} entries for {states} states")
    return _logarithms(logs)


def read_choice(part: Inference, plan: Plan, names: Sequence[str]) -> dict[str, int] | None:
    if not part.choice:
        return None
    if len(part.choice) != len(names) or any(s >= plan.states[n] for n, s in zip(names, part.choice, strict=True)):
        raise Refusal("bad_shape", f"{list(part.choice)} is not a choice of states for {list(names)}")
    return dict(zip(names, part.choice, strict=True))


def _logarithms(logs: Array) -> Array:
    if not ((abs(logs) < _MAX_LOG) | (logs == -math.inf)).all():
        raise Refusal("bad_values", "logarithms must be finite or -inf")
    return logs
