"""The benchmarks' plots."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs/pictures"

Curves = Mapping[str, Mapping[int, float]]  # label -> x -> y


def save(name: str, x_label: str, y_label: str, panels: Mapping[str, Curves], log_x: bool = False) -> None:
    """Panels side by side, with a logarithmic y axis."""
    figure = Figure(figsize=(5.2 * len(panels), 3.6), constrained_layout=True)
    for axes, (title, curves) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items()):
        for label, points in curves.items():
            axes.semilogy(list(points), list(points.values()), "o-", label=label)
        if log_x:
            axes.set_xscale("log", base=2)
        axes.set(title=title, xlabel=x_label, ylabel=y_label)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.savefig(DOCS / f"{name}.png", dpi=90)
