import os
import platform
import shutil
import subprocess

import pytest

from symkin.compiling.toolchain import REQUIRED_FLAGS
from symkin.resources import TEMPLATES

CROSS_COMPILER = "aarch64-linux-gnu-gcc"
DRAWS = r"""
#include <stdio.h>
#include "poisson.h"
int main(void) {
  const uint64_t key[4] = {1, 2, 3, 4};
  Generator g;
  memset(&g, 0, sizeof g);
  for (int l = 0; l < LANES; l++) seed_lane(&g, l, key, (uint64_t)l);
  for (double mean = 0.01; mean < 1e9; mean *= 1.1) {
    vec draws[3];
    draws[0] = poisson(&g, all_lanes(), splat(mean));
    draws[1] = gaussian(&g, all_lanes());
    draws[2] = vexp(-exponential(&g, all_lanes()));
    for (int i = 0; i < 3; i++) printf("%a %a\n", lane(draws[i], 0), lane(draws[i], 1));
  }
  return 0;
}
"""


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which(CROSS_COMPILER),
    reason=f"needs {CROSS_COMPILER} on x86-64",
)
def test_headers_compile_for_aarch64_and_draw_the_same_numbers(tmp_path, system_compiler):
    (tmp_path / "draws.c").write_text(DRAWS)
    flags = ["-O2", "-Wall", "-Wextra", "-Werror", *REQUIRED_FLAGS, f"-I{TEMPLATES}/include"]

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    # A module defines these limits. The solvers' headers have callbacks and partial initialisers.
    flags += ["-DTRUNCATED_TRIES=1", "-DMOST_OUTCOMES=1"]
    flags += ["-Wno-unused-parameter", "-Wno-missing-field-initializers"]
    for header in TEMPLATES.rglob("*.h"):
        lanes = ["-DSYMKIN_SCALAR"] if header.name.startswith("tabled") else []
        run(CROSS_COMPILER, *flags, *lanes, "-fsyntax-only", "-include", header, "-xc", os.devnull)
    run(CROSS_COMPILER, *flags, "-static", "draws.c", "-o", "arm", "-lm")
    if not (qemu := shutil.which("qemu-aarch64") or shutil.which("qemu-aarch64-static")):
        pytest.skip("the headers compile, but there is no qemu-aarch64 to run them")
    run(system_compiler, *flags, "-march=x86-64", "draws.c", "-o", "x86", "-lm")
    expected = run("./x86").split()
    assert len(set(expected)) > 1000
    assert run(qemu, "arm").split() == expected
