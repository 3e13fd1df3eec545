"""Run the SBML Test Suite's Level 3 Version 2 cases, from an archive of its `cases` folder.

Semantic cases go through sk.solve, and pass within their own tolerances. Cases of random draws go
through sk.simulate, and pass within their own ranges. A case is "refused" by a ModelError, and
"stopped" by a SimulationError. The exit status is 1 if any gives a wrong answer or crashes.

Each distinct model costs a build, unless it is in the cache.
"""

import argparse
import re
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from pathlib import Path

from cases import test_data

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.formats import suite  # noqa: E402

OUTCOMES = "pass", "loads", "refused", "stopped", "wrong", "crashed"
_PLACE_OR_REMARK = re.compile(r"^.*: | \(.*?\)")
_NAME_OR_VALUE = re.compile(r"(?<!function )'\w+'|(?:(?<=is )|(?<=Factor ))[-\d][\d.e-]*")


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("cases", nargs="*", help="such as 28, stochastic/00041 or semantic; by default all")
    add("--tags", nargs="+", default=[], help="only the cases that have one of these")
    add("--archive", type=Path, help=f"by default $SYMKIN_TEST_DATA/{suite.ARCHIVE}")
    add("--load-only", action="store_true", help="read the models, and build nothing")
    add("--counts-per-unit", type=float, help="by default 1e12, or less where that is too many")
    add("--unsigned", action="store_true", help="load without signed=True")
    add("--by-tag", action="store_true", help="count the outcomes for each tag too")
    return parser.parse_args()


def is_chosen(case, options):
    kind, number = case.name.split("/")
    named = {case.name, kind, number, str(int(number))}.intersection(options.cases)
    return (named or not options.cases) and (not options.tags or case.tags & set(options.tags))


def judge(case, options):
    scales = [options.counts_per_unit] if options.counts_per_unit else suite.SCALES
    try:
        return suite.verdict(
            case, scales=scales, signed=not options.unsigned, load_only=options.load_only
        )
    except Exception as error:  # One case's crash must not end a long pass.
        traceback.print_exc()
        return "crashed", repr(error)


def main():
    options = arguments()
    if not (options.archive or test_data()):
        sys.exit("give --archive, or set SYMKIN_TEST_DATA")
    counts, causes = defaultdict(Counter), Counter()
    with tempfile.TemporaryDirectory() as folder:
        cases = suite.unpack(options.archive or test_data() / suite.ARCHIVE, folder)
        for case in (case for case in cases.values() if is_chosen(case, options)):
            outcome, reason = judge(case, options)
            print(case.name, outcome, reason, flush=True)
            if outcome in ("refused", "stopped"):
                causes[
                    outcome + ": " + _NAME_OR_VALUE.sub("_", _PLACE_OR_REMARK.sub("", reason))
                ] += 1
            for group in (case.name.partition("/")[0], *(case.tags if options.by_tag else ())):
                counts[group][outcome] += 1
    if not counts:
        sys.exit("no case of the archive has these numbers and tags")
    print(*(f"\n{count:4} {cause}" for cause, count in causes.most_common()), sep="")
    print(f"\n{'':36}", *(f"{outcome:>8}" for outcome in OUTCOMES))
    for group, found in sorted(counts.items()):
        print(f"{group:36}", *(f"{found[outcome]:8}" for outcome in OUTCOMES))
    sys.exit(any(found["wrong"] or found["crashed"] for found in counts.values()))


if __name__ == "__main__":
    main()
