"""The benchmark's results as Markdown tables and a chart."""

import platform
import re
import statistics
from importlib.metadata import version
from pathlib import Path

import psutil
from cases import SMALL
from peers import PEERS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
CHART = PAGE.with_suffix(".svg")
_RESULTS = re.compile(r"(?<=<!-- results -->\n).*(?=<!-- end of results -->)", re.DOTALL)
_WIDTHS = {8: "AVX-512 (8 lanes)", 4: "AVX2 (4 lanes)", 2: "portable vectors (2 lanes)"}


def figure(value):
    """Three significant figures, with no exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 1000 else f"{rounded:.10f}".rstrip("0").rstrip(".")


def machine(lanes, peers):
    processor, listing = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if listing.exists() and (named := re.search(r"model name\s*: (.*)", listing.read_text())):
        processor = named[1]
    packages = dict.fromkeys(["symkin", *(PEERS[key].package for key in peers)])
    versions = "".join(f", {package} {version(package)}" for package in packages)
    return (
        f"{processor}, {psutil.cpu_count()} cores, {_WIDTHS.get(lanes, 'unknown vector width')}, "
        f"{platform.system()}, Python {platform.python_version()}{versions}."
    )


def _table(header, rows):
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _run_cell(comparison, key):
    timing = comparison.peers[key]
    if timing.run is None:
        return timing.note.split(":")[0]
    text = figure(1e3 * timing.run)
    if not timing.agrees:
        return f"{text} (differs)"
    return f"**{text}**" if key == comparison.fastest else text


def _setup_cell(timing):
    if timing.setup is None:
        return timing.note.split(":")[0].removeprefix("set-up ")
    return f"{timing.setup:.2f}" if timing.setup >= 0.01 else "<0.01"


def _comparison_tables(comparisons):
    keys = [key for key in comparisons[0].peers if PEERS[key].exact]
    names = [PEERS[key].name for key in keys]
    sizes = [
        [c.name, f"{c.species:,}", f"{c.reactions:,}", figure(c.end), figure(c.firings)]
        + [figure(1e9 * c.symkin.run / c.firings)]
        + [f"{figure(lead)}×" if lead else "–" for lead in (c.speedup, c.speedup_alone)]
        for c in comparisons
    ]
    header = ["Model", "Species", "Reactions", "End time", "Firings a run", "ns a firing"]
    yield _table([*header, "Over the fastest peer", "A single run, likewise"], sizes)
    small = [c.speedup for c in comparisons if c.speedup and c.name in {s.name for s in SMALL}]
    if len(small) == len(SMALL):
        mean = figure(statistics.geometric_mean(small))
        yield f"Over the first {len(small)} models the geometric mean is {mean}×."
    yield "### Milliseconds a run\n\nThe fastest peer is in bold."
    runs = [
        [c.name, figure(1e3 * c.symkin.run), *(_run_cell(c, k) for k in keys)] for c in comparisons
    ]
    yield _table(["Model", "symkin", *names], runs)
    for comparison in comparisons:
        for key, timing in comparison.peers.items():
            if timing.run and not PEERS[key].exact:
                yield (
                    f"{PEERS[key].name}, which is not exact, takes {figure(1e3 * timing.run)} ms "
                    f"a run on {comparison.name}."
                )
    gaps = [t.z for c in comparisons for k, t in c.peers.items() if k in keys and t.agrees]
    if gaps:
        yield f"The peers that agree have means within {max(gaps):.1f} standard errors of symkin's."
    yield "### Seconds of set-up\n\nWith empty caches. symkin compiles a model only once."
    setups = [
        [c.name, *map(_setup_cell, (c.symkin, *(c.peers[key] for key in keys)))]
        for c in comparisons
    ]
    yield _table(["Model", "symkin", *names], setups)


def markdown(description, comparisons, figures):
    parts = [description, *(_comparison_tables(comparisons) if comparisons else ())]
    if figures:
        rows = [
            [what, "not measured" if value is None else figure(value) + unit]
            for what, value, unit in figures
        ]
        parts += ["### Further figures", _table(["Figure", "Measured"], rows)]
    return "\n\n".join(parts) + "\n"


def write_page(text, comparisons):
    """Replace the results in docs/performance.md, and its chart."""
    PAGE.write_text(_RESULTS.sub(lambda _: text, PAGE.read_text("utf-8")), "utf-8")
    _draw(comparisons)


def _draw(comparisons):
    import matplotlib
    from matplotlib.figure import Figure

    chart = Figure(figsize=(8, 1.6 + 0.34 * len(comparisons)), layout="constrained")
    axes = chart.subplots()
    keys = [key for key in comparisons[0].peers if PEERS[key].exact]
    for key, marker in zip(keys, "osD^vPX", strict=False):
        points = [
            (comparison.peers[key].run / comparison.symkin.run, row)
            for row, comparison in enumerate(comparisons)
            if comparison.peers[key].agrees
        ]
        if points:
            axes.plot(*zip(*points, strict=True), marker, alpha=0.85, label=PEERS[key].name)
    axes.axvline(1, color="black", label="symkin")
    axes.set_yticks(range(len(comparisons)), [f"{c.name} ({c.reactions:,})" for c in comparisons])
    axes.set(xscale="log", ylabel="Model (reactions)", ylim=(len(comparisons) - 0.5, -0.5))
    axes.set_xlabel("Time a run of the exact SSA on one thread, as a multiple of symkin's")
    axes.xaxis.set_major_formatter("{x:,g}×")
    axes.grid(alpha=0.3)
    chart.legend(loc="outside upper center", ncols=4, frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "symkin"}):
        chart.savefig(CHART, metadata={"Date": None})
