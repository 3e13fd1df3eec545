"""Figures of results, summaries and solutions. Each draws on `ax`, or a new figure, and returns it.

Further keywords, such as `color`, go to matplotlib. A sweep gives one series for each point.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin.methods.solver import Solver
from symkin.results.labels import position
from symkin.results.settings import Settings
from symkin.results.style import DASHES, axes, finish, line_keywords, literal, next_look

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

MOST_TRAJECTORIES = 20
MOST_SERIES = 14
USUAL_BINS = 80
MOST_BINS = 5000
FAINTEST = 1e-5  # of the greatest probability; tails below it would stretch the axis for nothing


def plot_runs(
    settings: Settings,
    paths_of: Callable[[str], "xarray.DataArray"],
    failed: NDArray[np.bool_],
    species: Any = None,
    *,
    ax: "Axes | None" = None,
    band: float | None = None,
    label: str | None = None,
    **look: Any,
) -> "Axes":
    """Each of a few runs; for more, or if `band` is given, the mean and that central share."""
    if band is not None and (isinstance(band, bool) or not 0 < band <= 1):
        raise ValueError(f"band is the share of the runs to shade, above 0 and up to 1, not {band}")
    if band is None and settings.runs > MOST_TRAJECTORIES:
        band = 0.9
    names, notes = _chosen(settings, species)
    ax, times = axes(ax), settings.times
    for name in names:
        places = np.ndindex(settings.grid)
        for place, (point, runs) in zip(places, _points(paths_of(name), 2), strict=True):
            if not len(runs := runs[~failed[place]]):
                continue
            own = _line_look(ax, settings, _joined(name, point), look)
            title = literal(_joined(label, name if len(names) > 1 or not label else "", point))
            if band is None:
                own = {"linewidth": 1, "alpha": 1 if settings.runs == 1 else 0.6} | own
                ax.plot(times, runs.T, **own)[0].set_label(title)
            else:
                low, high = np.quantile(runs, [(1 - band) / 2, (1 + band) / 2], axis=0)
                _draw_band(ax, times, [runs.mean(axis=0), low, high], title, own)
    if band is not None:
        notes.append(f"mean and central {100 * band:g}% of runs")
    notes += [f"{failed.sum():,} failed runs left out"] * bool(failed.any())
    return finish(ax, "time", _quantity(settings, names), "\n".join(notes) or None)


def plot_moments(
    settings: Settings,
    mean_data: "xarray.Dataset",
    spread_data: "xarray.Dataset | None",
    species: Any = None,
    *,
    ax: "Axes | None" = None,
    label: str | None = None,
    **look: Any,
) -> "Axes":
    """The mean, in a band of one standard deviation if there is one. A steady state is a level."""
    names, notes = _chosen(settings, species)
    means, spreads = (
        dict(zip(settings.names, data.values(), strict=True))
        for data in (mean_data, mean_data if spread_data is None else spread_data)
    )
    ax, times = axes(ax), settings.times
    finite, method = np.isfinite(times), settings.method.name * isinstance(settings.method, Solver)
    for name in names:
        pairs = zip(_points(means[name], 1), _points(spreads[name], 1), strict=True)
        for (point, mean), (_, spread) in pairs:
            shown = name if len(names) > 1 or not label else ""
            title = literal(_joined(label, shown, point, "" if label else method))
            own = _line_look(ax, settings, _joined(name, point), look)
            edges = [] if spread_data is None else [mean - spread, mean + spread]
            if finite.any():
                _draw_band(ax, times[finite], [v[finite] for v in (mean, *edges)], title, own)
            if not finite[-1]:
                level: Any = {
                    "linestyle": ":",
                    "marker": "",
                    "label": None if finite.any() else title,
                }
                ax.axhline(mean[-1], **own | level)
                if edges and not finite.any():
                    ax.axhspan(edges[0][-1], edges[1][-1], color=own["color"], alpha=0.2, lw=0)
    notes += ["mean ± standard deviation"] * (spread_data is not None)
    notes += ["dotted: steady state"] * (not finite[-1])
    return finish(ax, "time", _quantity(settings, names), "\n".join(notes) or None)


def plot_passage(
    settings: Settings,
    method: str,
    probability: "xarray.DataArray",
    spread: "xarray.DataArray | None",
    *,
    ax: "Axes | None" = None,
    label: str | None = None,
    **look: Any,
) -> "Axes":
    """The probability over the finite times, in a band of its `spread` if there is one."""
    ax, finite = axes(ax), np.isfinite(settings.times)
    widths = _points(probability if spread is None else spread, 1)
    for (point, line), (_, width) in zip(_points(probability, 1), widths, strict=True):
        edges = [] if spread is None else [(line - width).clip(0), (line + width).clip(max=1)]
        title = literal(_joined(label or method, point))
        curves = [values[finite] for values in (line, *edges)]
        _draw_band(ax, settings.times[finite], curves, title, next_look(ax, look))
    note = None if spread is None else "band: two standard errors"
    return finish(ax, "time", literal(f"probability that {settings.stop} has held"), note)


def plot_histogram(
    settings: Settings,
    data: "xarray.DataArray",
    failed: NDArray[np.bool_],
    time: float | None = None,
    **options: Any,
) -> "Axes":
    """The density of the runs at an output time, by default the last."""
    moment = output_index(settings.times, time)
    values = np.where(failed, np.nan, data.values[..., moment])
    shares = ~failed / np.maximum((~failed).sum(axis=-1, keepdims=True), 1)
    return plot_density(settings, data, moment, values, shares, **options)


def plot_density(
    settings: Settings,
    data: "xarray.DataArray",
    moment: int,
    values: NDArray[Any],
    weights: NDArray[np.float64],
    *,
    ax: "Axes | None" = None,
    bin_width: float | None = None,
    bins: ArrayLike | None = None,
    label: str | None = None,
    **look: Any,
) -> "Axes":
    """The outline of the density of `values`: those of runs, or ones with probabilities.

    Give `bin_width`, or `bins` as `numpy.histogram` takes them. Otherwise the bins are those of a
    histogram already on the axes, so that the two can be compared, or else a round width.
    """
    if bins is not None and bin_width is not None:
        raise ValueError("give bins or bin_width, not both")
    if bin_width is not None and not 0 < bin_width < math.inf:
        raise ValueError(f"bin_width must be a positive number, not {bin_width}")
    when, name, shown = settings.times[moment], str(data.name), np.isfinite(values)
    shown &= weights > FAINTEST * weights.max(axis=-1, keepdims=True)
    if not shown.any():
        raise ValueError(f"{name!r} has no finite value at time {when:g}")
    ax = axes(ax)
    most: float = USUAL_BINS
    if not isinstance(settings.method, Solver):
        most = min(USUAL_BINS, 2 * math.sqrt(shown.sum()))
    edges = _edges(values[shown], bin_width, most, ax) if bins is None else bins
    method = settings.method.name + (f", tau = {settings.tau:g}" if settings.tau else "")
    subject = literal(f"{name} at time {when:g}")
    points = (point for point, _ in _points(data, data.ndim - len(settings.grid)))
    for point, place in zip(points, np.ndindex(settings.grid), strict=True):
        sample, shares, kept = values[place], weights[place], shown[place]
        cuts = np.histogram_bin_edges(sample[kept], edges)
        heights = np.histogram(sample[kept], cuts, weights=shares[kept])[0] / np.diff(cuts)
        title = literal(_joined(method if label is None else label, point))
        own = next_look(ax, look)
        own.setdefault("linewidth", 1.3)
        ax.stairs(heights, cuts, label=title, gid=subject, **own)
    if any(drawn.get_gid() != subject for drawn in _histograms(ax)):
        _name_each_histogram(ax)
        subject = "value"
    return finish(ax, subject, "probability density")


def _histograms(ax: "Axes") -> list[Any]:
    from matplotlib.patches import StepPatch

    return [patch for patch in ax.patches if isinstance(patch, StepPatch) and patch.get_gid()]


def _name_each_histogram(ax: "Axes") -> None:
    """Histograms of different species or times share an axis, so the legend tells them apart."""
    for drawn in _histograms(ax):
        if not drawn.get_label().startswith(drawn.get_gid()):
            drawn.set_label(_joined(drawn.get_gid(), drawn.get_label()))


def _edges(
    values: NDArray[Any], width: float | None, most: float, ax: "Axes"
) -> NDArray[np.float64]:
    """Edges at multiples of the width; for counts, half a molecule lower, so none lies on one."""
    whole = bool((values == np.rint(values)).all())
    low, high = float(values.min()), float(values.max())
    if width is None:
        rough = (high - low) / most or 1
        unit = 10.0 ** math.floor(math.log10(rough))
        width = max(next(n * unit for n in (1, 2, 5, 10) if n * unit >= rough), whole)
        for drawn in _histograms(ax)[:1]:
            earlier = float(np.diff(drawn.get_data().edges)[0])
            if (high - low) / earlier < MOST_BINS and (earlier.is_integer() or not whole):
                width = earlier
    elif (high - low) / width > 200 * MOST_BINS:
        raise ValueError(f"bin_width = {width:g} is too fine for values from {low:g} to {high:g}")
    steps = np.arange(math.floor(low / width), math.floor(high / width) + 2)
    return steps * width - 0.5 * (whole and float(width).is_integer())


def output_index(times: NDArray[np.float64], time: float | None) -> int:
    if time is None:
        return len(times) - 1
    time = float(time)
    if time == times[-1]:
        return len(times) - 1
    times = times[np.isfinite(times)]
    if not len(times):
        raise ValueError(f"{time} is not an output time; there is only the steady state")
    nearest = int(np.abs(times - time).argmin())
    if not math.isclose(times[nearest], time, rel_tol=1e-12, abs_tol=1e-12 * np.ptp(times)):
        raise ValueError(f"{time} is not an output time; the nearest is {times[nearest]}")
    return nearest


def _chosen(settings: Settings, species: Any) -> tuple[list[str], list[str]]:
    """The names to draw, and a note for the legend if some were left out."""
    recorded = settings.names
    if species is not None:
        several = isinstance(species, Iterable) and not isinstance(species, str)
        keys = list(species) if several else [species]
        if not keys:
            raise ValueError("species is empty; name one, or leave it out")
        return [recorded[position(key, recorded, "what was recorded")] for key in keys], []
    constant = {s.name for s in settings.model.constant}
    names = [name for name in recorded if name not in constant] or list(recorded)
    if len(names) <= MOST_SERIES:
        return names, []
    shown = list(settings.observables or names)[:MOST_SERIES]
    return shown, [f"{len(shown)} of {len(names):,} recorded"]


def _points(data: "xarray.DataArray", trailing: int) -> Iterator[tuple[str, NDArray[Any]]]:
    """A description and the values of each point of a sweep."""
    swept = data.dims[:-trailing]
    for place in np.ndindex(data.shape[:-trailing]):
        labels = ((d, data[d].values[i]) for d, i in zip(swept, place, strict=True))
        values = (f"{d} = {label:{'' if isinstance(label, str) else 'g'}}" for d, label in labels)
        yield ", ".join(values), data.values[place]


def _joined(*parts: str | None) -> str:
    return ", ".join(part for part in parts if part)


def _quantity(settings: Settings, names: list[str]) -> str:
    return "value" if set(names) & set(settings.observables) else "molecules"


def _line_look(ax: "Axes", settings: Settings, series: str, look: dict[str, Any]) -> dict[str, Any]:
    """Beside a solution, a name keeps its colour, and the later line takes another dash."""
    is_solved = isinstance(settings.method, Solver)
    solved, sampled = (literal(f"{kind} {series}") for kind in ("solved", "sampled"))
    own = next_look(ax, {}) | {"gid": solved if is_solved else sampled}
    twins = [line for line in ax.lines if line.get_gid() in (solved, sampled)]
    solutions = sum(line.get_gid() == solved for line in twins)
    if twins and (is_solved or solutions):
        own["color"] = twins[0].get_color()
        own["linestyle"] = DASHES[1 + solutions % (len(DASHES) - 1)] if is_solved else "-"
    if np.isfinite(settings.times).sum() == 1:
        own["marker"] = "o"
    return own | line_keywords(look)


def _draw_band(
    ax: "Axes", times: NDArray[np.float64], lines: list[Any], label: str, look: dict[str, Any]
) -> None:
    """`lines` are the mean and, if there is a band, its two edges."""
    mean, *edges = lines
    ax.plot(times, mean, label=label, **look)
    if edges and len(times) == 1:
        ax.vlines(times, edges[0], edges[1], color=look["color"], alpha=0.4, linewidth=4)
    elif edges:
        ax.fill_between(times, edges[0], edges[1], color=look["color"], alpha=0.2, linewidth=0)
