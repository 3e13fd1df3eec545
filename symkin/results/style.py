"""What all figures share: axes, colours, and labels that stay text."""

from typing import TYPE_CHECKING, Any

from symkin.printing.notation import visible
from symkin.resources import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.")
LEGEND_INSIDE = 6


def axes(ax: "Axes | None") -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="Plotting")
    return pyplot.subplots(layout="constrained")[1]


def literal(text: str) -> str:
    """Text that matplotlib neither reads as mathematics nor leaves out of a legend."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + visible(text).replace("$", r"\$")


def next_look(ax: "Axes", chosen: dict[str, Any]) -> dict[str, Any]:
    """A colour and dash that no labelled series on these axes has yet, unless `chosen` says."""
    turn, place = divmod(len(ax.get_legend_handles_labels()[0]), len(COLOURS))
    look = {"color": COLOURS[place], "linestyle": DASHES[turn % len(DASHES)]}
    return look | line_keywords(chosen)


def line_keywords(chosen: dict[str, Any]) -> dict[str, Any]:
    """Under their full names, so that `c` replaces a default `color`."""
    from matplotlib import cbook, lines

    return cbook.normalize_kwargs(chosen, lines.Line2D)


def finish(ax: "Axes", xlabel: str, ylabel: str, legend_title: str | None = None) -> "Axes":
    """Label the axes and draw the legend, beside them if the figure can make room."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    entries = len(ax.get_legend_handles_labels()[0])
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    figure: Any = ax.figure
    is_beside = figure.get_layout_engine() and (len(figure.axes) == 1 or entries > LEGEND_INSIDE)
    if entries:
        ax.legend(
            title=legend_title,
            fontsize="small",
            title_fontsize="small",
            edgecolor="none",
            alignment="left",
            ncols=1 + entries // 25,
            **(beside if is_beside else {}),
        )
    return ax
