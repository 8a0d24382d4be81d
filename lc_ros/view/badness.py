"""Which state the views show as bad: a variable's last, since `states` go from good to bad."""

from collections.abc import Mapping

from lc_ros.model.model import Model

_MOST_STATES = 4  # beyond which they are labels, as in an image, and none is worth a whole picture


def bad_state(belief: Mapping[str, float]) -> tuple[str, float]:
    """Its name and its probability."""
    return [*belief.items()][-1]


def badness(belief: Mapping[str, float]) -> float:
    return bad_state(belief)[1]


def common_bad_state(model: Model) -> str | None:
    """For one colour scale: that of the first variable, if all have the same few states."""
    first, *others = (variable.states for variable in model.variables.values())
    alike = len(first) <= _MOST_STATES and all(set(states) == set(first) for states in others)
    return first[-1] if alike else None
