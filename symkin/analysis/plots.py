"""Accuracy against cost, from the table of a comparison."""

from typing import TYPE_CHECKING

from symkin.results.style import axes, finish, literal, next_look

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_MARKERS = "osD^v<>PXh*"
_ACROSS = {"seconds": "wall time (s)", "tau": "tau"}
_UP = {"distance": "distance from the SSA", "kl": "divergence from the SSA (nats)"}


def plot_comparison(
    table: "pandas.DataFrame", *, x: str = "seconds", y: str = "distance", ax: "Axes | None" = None
) -> "Axes":
    """Draw a table from `sk.compare`: a line for each method, through its steps.

    `x` is "seconds" or "tau", and `y` is "distance" or "kl". Unstable steps are hollow markers.
    """
    for option, column, known in (("x", x, _ACROSS), ("y", y, _UP)):
        if column not in known:
            raise ValueError(f"{option} must be {' or '.join(map(repr, known))}, not {column!r}")
    subjects = list(table["species"].unique()) if "species" in table else []
    if len(subjects) > 1:
        raise ValueError(
            f"the table has several species; pick one: table[table.species == {subjects[0]!r}]"
        )
    ax = axes(ax)
    exact = table["method"] == "ssa"
    drawn = table[~exact & table[x].notna()]
    for place, (method, rows) in enumerate(drawn.groupby("method", sort=False)):
        rows = rows.sort_values("tau")
        stable, unstable = rows[~rows["unstable"]], rows[rows["unstable"]]
        look = next_look(ax, {"marker": _MARKERS[place % len(_MARKERS)]})
        ax.plot(stable[x], stable[y], label=literal(str(method)), **look)
        look.update(linestyle="", markerfacecolor="none")
        ax.plot(unstable[x], unstable[y], **look)
    if x == "seconds":
        for seconds in table.loc[exact, "seconds"]:
            ax.axvline(seconds, color="0.5", linestyle=":", label="ssa")
    ax.set(xscale="log", yscale="log" if len(drawn) and (drawn[y] > 0).all() else "linear")
    if x == "tau":
        steps = drawn["tau"].unique()
        ax.set_xticks(steps, [f"{tau:g}" for tau in steps])
        ax.set_xticks([], minor=True)
    subject = f"{literal(subjects[0])}: " if subjects else ""
    note = "hollow: unstable" if drawn["unstable"].any() else None
    return finish(ax, _ACROSS[x], subject + _UP[y], note)
