"""An experiment's panels as an image."""

import io
import textwrap
from itertools import cycle
from typing import Any

from cpce_core.errors import InputError
from cpce_core.evaluation.experiments import ExperimentResult, Panel

FORMATS = ("png", "svg", "pdf")
_COLOURS = ("#D55E00", "#E69F00", "#0072B2", "#009E73")
"""Safe for colour-blind readers, and the markers differ too."""
_MARKERS = "so^D"


def figure_bytes(result: ExperimentResult, image_format: str = "png") -> bytes:
    # Not pyplot, which keeps global state and looks for a display.
    from matplotlib.figure import Figure

    if not (count := len(result.panels)):
        raise InputError("The experiment was stopped before it had anything to draw.")
    columns = 2 if count == 4 else count
    rows = count // columns
    figure = Figure(figsize=(max(4.2 * columns, 6), 3.5 * rows + 0.5), layout="constrained")
    for place, panel in enumerate(result.panels, 1):
        _draw(figure.add_subplot(rows, columns, place), panel, result)
    _add_legends(figure)
    runs = f": mean and range of {result.runs} runs" if result.runs > 1 else ""
    figure.suptitle(f"{result.title}{runs}{' (stopped early)' if result.stopped else ''}")
    file = io.BytesIO()
    figure.savefig(file, format=image_format, dpi=100)
    return file.getvalue()


def _draw(axes: Any, panel: Panel, result: ExperimentResult) -> None:
    from matplotlib.ticker import MaxNLocator

    looks, dashes = cycle(zip(_COLOURS, _MARKERS, strict=True)), cycle(("--", ":"))
    for name, curve in result.series(panel).items():
        if name in panel.references:
            axes.plot(curve["x"], curve["mean"], next(dashes), color="0.25", linewidth=1.2, label=name)
            continue
        colour, marker = next(looks)
        every = 1 + len(curve) // 17
        axes.plot(curve["x"], curve["mean"], color=colour, marker=marker, ms=4, markevery=every, label=name)
        axes.fill_between(curve["x"], curve["low"], curve["high"], color=colour, alpha=0.15, linewidth=0)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=textwrap.fill(panel.y_label, 36))
    if panel.log_x:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if panel.log_y:
        axes.set_yscale("log")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _add_legends(figure: Any) -> None:
    """One below the panels if they share their curves, else one in each."""
    entries = [axes.get_legend_handles_labels() for axes in figure.axes]
    handles, labels = max(entries, key=lambda entry: len(entry[1]))
    if len(entries) > 1 and all(own == labels[: len(own)] for _, own in entries):
        figure.legend(
            handles, labels, loc="outside lower center", ncols=len(labels), fontsize=8, frameon=False
        )
        return
    for axes in figure.axes:
        axes.legend(fontsize=8, framealpha=0.7)
