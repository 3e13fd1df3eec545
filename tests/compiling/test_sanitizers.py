"""Every stepper and solver under AddressSanitizer and UBSan. The work is in sanitized.py."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.compiling import sanitized

pytestmark = pytest.mark.slow

SANITIZE = "-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
# For each number of lanes: a target that has so many, and what it needs of the processor.
WIDTHS = {2: ("x86-64", "sse2"), 4: ("haswell", "avx2"), 8: ("skylake-avx512", "avx512dq")}


@pytest.fixture
def run_sanitized(cache, start_python, output):
    if sys.platform != "linux" or not shutil.which("gcc"):
        pytest.skip("needs GCC on Linux")
    runtimes = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libubsan.so", "libstdc++.so.6")
    ]
    if not all(path.startswith("/") for path in runtimes):
        pytest.skip("GCC's sanitizer libraries are not installed")

    def run(call, flags="", status=0):
        process = start_python(
            f"from tests.compiling.sanitized import *\n{call}",
            CC="env -u LD_PRELOAD gcc",
            CFLAGS=f"{SANITIZE} {flags}",
            LD_PRELOAD=" ".join(runtimes),
            ASAN_OPTIONS="detect_leaks=0",
            UBSAN_OPTIONS="",
        )
        return output(process, status)

    return run


def test_the_sanitizer_is_watching(run_sanitized):
    report = run_sanitized("overrun()", status=1)
    assert "heap-buffer-overflow" in report and "peek" in report


@pytest.mark.parametrize("name", sanitized.FEATURES)
def test_each_stepper_is_clean_with_each_feature(name, run_sanitized):
    assert run_sanitized(f"FEATURES[{name!r}]()\nprint('clean')").endswith("clean")


def networks(lanes):
    """(reactions, method, whether laws read the time). A size is drawn from each range in which
    a reaction is chosen by other code: in one block, in registers, by rows, and by a tree."""
    draw = np.random.default_rng(lanes).integers
    return [
        ({2: 1, 4: int(draw(2, 8)), 8: 8}[lanes], "ssa", lanes == 4),
        (int(draw(9, 33)), "ssa", lanes != 4),
        (int(draw(33, 101)) if lanes != 8 else 75, "ssa", lanes == 2),
        (int(draw(201, 400)) if lanes != 8 else 400, "ssa", lanes == 4),
        (int(draw(9, 20)), "adaptive", lanes == 2),
        (int(draw(2, 12)), {2: "explicit", 4: "taylor2-0.5", 8: "tr-tr"}[lanes], lanes == 8),
    ]


@pytest.mark.parametrize(
    ("lanes", "size", "method", "timed"), [(n, *case) for n in WIDTHS for case in networks(n)]
)
def test_an_unfit_propensity_ends_in_an_error(lanes, size, method, timed, run_sanitized):
    target, needed = WIDTHS[lanes]
    if needed not in Path("/proc/cpuinfo").read_text().split():
        pytest.skip(f"the processor lacks {needed}")
    call = f"spoil({size}, {method!r}, {timed})\nprint('clean')"
    assert run_sanitized(call, f"-march={target}").endswith("clean")
