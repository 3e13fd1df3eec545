"""Time symkin beside other stochastic simulators.

The peers come with `pip install ".[bench]"`. All models but three are published ones, read from the
folder that SYMKIN_TEST_DATA names. With no options everything runs, which takes some minutes.
The exit status is 1 if an exact peer's results differ from symkin's.
"""

import argparse
import tempfile
from importlib.util import find_spec
from pathlib import Path

import report
from cases import CASES
from figures import GROUPS, Figures
from peer_comparison import Arena
from peers import PEERS


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, choices, default in (
        ("models", CASES, "all, or those that --figures needs"),
        ("peers", PEERS, "all"),
        ("figures", GROUPS, "all, or none with --models"),
    ):
        text = f"any of {', '.join(choices)}; by default {default}"
        parser.add_argument(f"--{name}", nargs="*", choices=choices, metavar="NAME", help=text)
    parser.add_argument("--setup-limit", type=float, default=15, help="seconds for a peer's set-up")
    parser.add_argument("--run-limit", type=float, default=4, help="seconds for a peer's run")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    options = parser.parse_args()
    if options.models is None:
        needed = [name for key in options.figures or () for name in GROUPS[key][1]]
        options.models = list(CASES) if not options.figures else needed
        options.figures = list(GROUPS) if options.figures is None else options.figures
    options.peers = list(PEERS) if options.peers is None else options.peers
    options.figures = options.figures or []
    if options.write and not (options.models and options.peers):
        parser.error("--write needs at least one model and one peer")
    return options


def available(options):
    """The cases and peers that were asked for and are at hand."""
    cases = [case for name, case in CASES.items() if name in options.models]
    absent = [case for case in cases if not case.at_hand]
    if absent:
        print(f"Not found under SYMKIN_TEST_DATA: {', '.join(case.title for case in absent)}")
    peers = [key for key in PEERS if key in options.peers]
    missing = [key for key in peers if not find_spec(PEERS[key].module)]
    if missing:
        print(f"Not installed (pip install '.[bench]'): {', '.join(missing)}")
    return [c for c in cases if c not in absent], [key for key in peers if key not in missing]


def announce(comparison, key):
    timing = comparison.peers[key] if key else comparison.symkin
    facts = [
        timing.setup and f"set-up {report.figure(timing.setup)} s",
        timing.run and f"{report.figure(1e3 * timing.run)} ms a run, {timing.runs:,} runs",
        timing.z is not None and f"means within {timing.z:.1f} standard errors",
        timing.note,
    ]
    name = PEERS[key].name if key else "symkin"
    print(f"{comparison.name:22} {name:23} {'; '.join(filter(None, facts))}", flush=True)


def main():
    options = read_options()
    cases, peers = available(options)
    with tempfile.TemporaryDirectory() as scratch:
        limits = {"setup_limit": options.setup_limit, "run_limit": options.run_limit}
        arena = Arena(peers, Path(scratch), **limits)
        try:
            for case in cases:
                comparison = arena.hold(case)
                for key in (None, *comparison.peers):
                    announce(comparison, key)
        finally:
            arena.close()
        further = Figures(arena.comparisons, Path(scratch))
        description = report.machine(further.lanes(), peers)
        figures = [it for key in options.figures for it in GROUPS[key][0](further)]
    comparisons = list(arena.comparisons.values())
    text = report.markdown(description, comparisons, figures)
    print(f"\n{text}")
    if options.write and comparisons:
        report.write_page(text, comparisons)
    return any(
        PEERS[key].exact and timing.run and not timing.agrees
        for comparison in comparisons
        for key, timing in comparison.peers.items()
    )


if __name__ == "__main__":
    raise SystemExit(int(main()))
