"""Pictures of a replayed log."""

from collections.abc import Mapping

import numpy as np

from lc_ros.learning.scores import Score
from lc_ros.model.model import Model
from lc_ros.model.potentials import Array
from lc_ros.view.plot import belief_colours, literal, save

_PERIODS = 48
_NAMES_SHOWN = 30


def draw_scores(path: str, scores: Mapping[str, Score]) -> None:
    from matplotlib.figure import Figure  # slow to import

    figure = Figure(figsize=(13, 4), constrained_layout=True)
    losses, calibration, utility = figure.subplots(1, 3, gridspec_kw={"width_ratios": [2, 1.1, 1.1]})
    calibration.plot([0, 1], [0, 1], color="lightgrey")
    for index, (name, score) in enumerate(scores.items()):
        style = {"color": f"C{index}", "linewidth": 1.0 if index else 2.2, "zorder": 5 - index}
        elapsed, label = score.times - score.times.min(), name.replace("_", " ")
        periods = (elapsed / (elapsed.max() or 1) * (_PERIODS - 1)).round().astype(int)
        counts, times, sums = (np.bincount(periods, weights) for weights in (None, elapsed, score.losses))
        used = counts > 0
        losses.plot(
            times[used] / counts[used], sums[used] / counts[used], ".-", label=f"{label}: {score.log_loss:.3f}", **style
        )
        calibration.plot(score.believed, score.occurred, ".-", **style)
        utility.bar_label(utility.bar(label.replace(" ", "\n"), score.utility, color=style["color"]), fmt="%.3f")
    losses.set(title="log-loss (lower is better)", xlabel="seconds from the start", ylim=(0, None))
    losses.legend(frameon=False)
    calibration.set(title="calibration", xlabel="belief in a state", ylabel="how often it was true")
    utility.set(title="mean utility (higher is better)")
    utility.margins(y=0.1)
    save(figure, path)


def draw_beliefs(path: str, model: Model, times: Array, beliefs: Mapping[str, Array]) -> None:
    """A row for each variable."""
    from matplotlib.figure import Figure

    names = list(beliefs)
    end = times[-1] + (np.median(np.diff(times)) if len(times) > 1 else 1)
    shown = times.searchsorted(np.linspace(times[0], end, 1000), "right") - 1
    chances, scale, label = belief_colours(model, {name: rows[shown] for name, rows in beliefs.items()})
    figure = Figure(figsize=(11, min(2 + 0.25 * len(names), 9)), constrained_layout=True)
    axes, step = figure.add_subplot(xlabel="seconds from the start"), len(names) // _NAMES_SHOWN + 1
    extent = (0, end - times[0], len(names) - 0.5, -0.5)
    image = axes.imshow(chances, aspect="auto", interpolation="nearest", extent=extent, **scale)
    axes.set_yticks(range(0, len(names), step), names[::step])
    figure.colorbar(image, label=literal(label))
    save(figure, path)
