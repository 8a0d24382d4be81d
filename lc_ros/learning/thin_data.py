"""Signs that a log holds too little for the numbers fitted to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from lc_ros.learning.snapshots import Snapshots
from lc_ros.model.errors import warn
from lc_ros.model.log import Rows, typical_gap
from lc_ros.model.model import Model

_ENOUGH = 30  # independent looks, which give a rate to about 0.1
_ENOUGH_OF_A_STATE = 5


def warn_if_thin(fitted: Model, rows: Rows, snapshots: Snapshots, shared: bool) -> None:
    looks = {name: snapshots.weight * snapshots.certainty * snapshots.observed(name).sum() for name in rows}
    if unseen := [name for name in fitted.variables if name not in rows]:
        warn(f"the data is too thin for {_some(unseen)}: with no rows in the log, the numbers are those of the others")
    if (typical := sum(looks.values()) if shared else np.median(list(looks.values()))) < _ENOUGH:
        remedy = "record for longer" + ("" if shared or len(looks) == 1 else ", or fit with --shared")
        warn(
            f"the data is too thin: it is worth about {typical:.0f} independent looks at "
            f"{'the fleet' if shared else f'a {fitted.kind}'}, and {_ENOUGH} are the least to trust; {remedy}"
        )
        return
    if not shared and (few := [name for name in looks if looks[name] < _ENOUGH / 3]):
        warn(f"the data is too thin for {_some(few)}: with so few rows, the numbers lean on those of the others")

    occurrences: Counter[str] = Counter()
    for name, count in looks.items():
        variable = fitted.variables[name]
        occurrences.update({state: count * rate for state, rate in zip(variable.states, variable.long_run) if rate})
    if rare := [repr(state) for state, count in occurrences.items() if count < _ENOUGH_OF_A_STATE]:
        warn(f"the data is too thin for the state {_some(rare)}, which hardly occurs in it; record for longer")
    apart = [
        f"{a}-{b}"
        for a, b in fitted.links
        if a in rows and b in rows and not (snapshots.observed(a) & snapshots.observed(b)).any()
    ]
    if apart and (not shared or len(apart) == len(fitted.links)):
        warn(f"the data is too thin for the link {_some(apart)}: the two ends are never observed at about one time")

    if lasting := [seconds for name in rows if (seconds := fitted.variables[name].persistence)]:
        gap, persistence = typical_gap(rows.values()), float(np.median(lasting))
        if persistence < gap / 3:
            warn(
                f"no state outlasts the {gap:.3g} s between rows, so the fitted `persistence` only says that it is "
                "shorter, and a running robot would forget at once; record more often, or remove that key"
            )
        elif persistence > np.ptp(snapshots.times):
            warn("the data is too thin for `persistence`: states last longer than the log; record for longer")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
