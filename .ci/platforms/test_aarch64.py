import platform
import subprocess

import symkin as sk
from symkin import compiling
from symkin.compiling import toolchain


def test_a_stepper_computes_in_neon_lanes():
    assert platform.machine() == "aarch64"
    assert "-mcpu=native" in toolchain.find_toolchain(*toolchain.settings()).command
    library = compiling.load(sk.compile(sk.models.schlogl()).source).__file__
    listing = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", library], text=True)
    products = [line for line in listing.splitlines() if "\tfmul\t" in line]
    assert sum(".2d" in line for line in products) > len(products) / 2
