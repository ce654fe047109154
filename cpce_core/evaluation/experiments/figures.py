"""An experiment's panels as an image."""

import io
import textwrap
from typing import Any

from cpce_core.errors import InputError
from cpce_core.evaluation.experiments import ExperimentResult, Panel
from cpce_core.evaluation.experiments.variants import VARIANTS

FORMATS = ("png", "svg", "pdf")
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00")
"""Safe for colour-blind readers, and the markers differ too."""
_MARKERS = "so^vD"
_DASHES = ("--", ":", "-.")
_MOST_TICKS = 16


def series_names(result: ExperimentResult) -> tuple[list[str], list[str]]:
    """The measured series, and the references. A series takes its look from its place in its list."""
    references = {name for panel in result.panels for name in panel.references}
    names = result.table["series"].unique().tolist()
    measured = [name for name in names if name not in references]
    # The forms of the method also keep their looks from one experiment to the next.
    measured = list(VARIANTS) if set(measured) <= set(VARIANTS) else measured
    return measured, [name for name in names if name in references]


def x_ticks(result: ExperimentResult, panel: Panel) -> list[int] | None:
    """The values of x that were measured, or None if they are too many to label."""
    measured = result.table.loc[result.table["panel"] == panel.title, "x"].unique()
    return sorted(map(int, measured)) if len(measured) <= _MOST_TICKS else None


def figure_bytes(result: ExperimentResult, image_format: str = "png") -> bytes:
    file = io.BytesIO()
    draw(result).savefig(file, format=image_format, dpi=100)
    return file.getvalue()


def draw(result: ExperimentResult) -> Any:
    """A Matplotlib figure."""
    # Not pyplot, which keeps global state and looks for a display.
    from matplotlib.figure import Figure

    if not (count := len(result.panels)):
        raise InputError("The experiment was stopped before it had anything to draw.")
    columns = 2 if count == 4 else count
    rows = count // columns
    figure = Figure(figsize=(max(4.2 * columns, 6), 3.5 * rows + 0.9), layout="constrained")
    for place, panel in enumerate(result.panels, 1):
        _draw_panel(figure.add_subplot(rows, columns, place), panel, result)
    _add_legend(figure, result)
    runs = f": mean and range of {result.runs} runs" if result.runs > 1 else ""
    figure.suptitle(f"{result.title}{runs}{' (stopped early)' if result.stopped else ''}")
    return figure


def _draw_panel(axes: Any, panel: Panel, result: ExperimentResult) -> None:
    from matplotlib.ticker import MaxNLocator

    measured, references = series_names(result)
    for name, curve in result.series(panel).items():
        if name in references:
            dash = _DASHES[references.index(name)]
            axes.plot(curve["x"], curve["mean"], dash, color="0.25", linewidth=1.2, label=name)
            continue
        colour, marker = _COLOURS[measured.index(name)], _MARKERS[measured.index(name)]
        every = 1 + len(curve) // 17
        axes.plot(curve["x"], curve["mean"], color=colour, marker=marker, ms=4, markevery=every, label=name)
        axes.fill_between(curve["x"], curve["low"], curve["high"], color=colour, alpha=0.15, linewidth=0)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=textwrap.fill(panel.y_label, 36))
    if panel.log_x:
        axes.set_xscale("log")
    elif ticks := x_ticks(result, panel):
        axes.set_xticks(ticks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if panel.log_y:
        axes.set_yscale("log")
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _add_legend(figure: Any, result: ExperimentResult) -> None:
    """One for all panels, below them, where it hides no curve."""
    lines = {line.get_label(): line for axes in figure.axes for line in axes.get_lines()}
    ordered = [lines[name] for names in series_names(result) for name in names if name in lines]
    figure.legend(handles=ordered, loc="outside lower center", ncols=3, fontsize=9, frameon=False)
