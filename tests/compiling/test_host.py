"""What other systems do differently, as far as a mock can show it."""

import ctypes
import os
import struct
import sys
import tempfile
from pathlib import Path

import pytest

from symkin import compiling
from symkin.compiling import host

DEEP = '''
cdef extern from *:
    """
    static int deep(void) {
        volatile char frame[3 << 20];
        for (int i = sizeof frame - 1; i >= 0; i -= 1024) frame[i] = 42;
        return frame[1023];
    }
    """
    int deep()

def answer():
    return deep()
'''


def dll(imported, unused):
    """A 64-bit image with one section, at 0x200 in the file and at 0x3000 once loaded."""
    image = bytearray(0x400)
    struct.pack_into("<I", image, 0x3C, 0x40)
    struct.pack_into("<4sHH12xH", image, 0x40, b"PE", 0x8664, 1, 240)
    struct.pack_into("<I", image, 0x40 + 24 + 120, 0x3000)
    struct.pack_into("<8s4I", image, 0x40 + 24 + 240, b".rdata", 0x1000, 0x3000, 0x1000, 0x200)
    image += f"\0{unused}\0".encode()
    for number, name in enumerate(imported):
        struct.pack_into("<I", image, 0x200 + 20 * number + 12, 0x3000 + len(image) - 0x200)
        image += f"{name}\0".encode()
    return bytes(image)


def test_on_windows_only_the_imported_libraries_give_functions(tmp_path, monkeypatch):
    exports = {"core-1a.dll": ["Create"], "cvode-2b.dll": ["Step"], "cvode.dll": ["Step"]}

    class Library(dict):
        def __init__(self, name):
            super().__init__(dict.fromkeys(exports.get(name, []), name))
            vars(self).update(self)

    (binding := tmp_path / "binding.pyd").write_bytes(dll([*exports][:2], unused="cvode.dll"))
    monkeypatch.setattr(host, "WINDOWS", True)
    monkeypatch.setattr(ctypes, "CDLL", Library)
    assert host.linked_functions(str(binding), ["Create", "Step"]) == [*exports][:2]


def test_the_compiler_is_given_real_paths(wrap_compiler, source, tmp_path, monkeypatch):
    """A link stands for a folder that only the Microsoft Store's Python sees."""
    (tmp_path / "real").mkdir()
    (redirected := tmp_path / "redirected").symlink_to(tmp_path / "real")
    monkeypatch.setenv("SYMKIN_CACHE_DIR", str(redirected / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(redirected))
    wrap_compiler(always='case "$* $TMPDIR" in *redirected*) echo "No such file"; exit 1;; esac')
    module = compiling.load(source)
    assert module.answer() == 42 and Path(module.__file__).is_relative_to(tmp_path / "real")


def test_on_windows_the_cache_inherits_its_access_list(cache, source, monkeypatch):
    """There Python gives a folder of mode 0o700 to its owner, which may be the administrators."""
    modes, mkdir = {}, os.mkdir

    def recorded(path, mode=0o777):
        modes[Path(path)] = mode
        mkdir(path, mode)

    compiling.toolchain.find_toolchain(*compiling.toolchain.settings())
    monkeypatch.setattr(os, "mkdir", recorded)
    monkeypatch.setattr(host, "WINDOWS", True)
    monkeypatch.setattr(host, "user", lambda: "someone")
    compiling.load(compiling.cached_source("model", lambda: source))
    assert len(modes) == 5 and 0o700 not in modes.values()


@pytest.mark.skipif(sys.platform != "linux", reason="this is how glibc sizes a thread's stack")
@pytest.mark.parametrize("limit", ["unlimited", "2048"])
def test_a_thread_has_room_whatever_the_stack_limit(start_load, output, limit):
    import resource

    if resource.getrlimit(resource.RLIMIT_STACK)[1] != resource.RLIM_INFINITY:
        pytest.skip("the stack's hard limit is finite")
    script = f"""
import threading
thread = threading.Thread(target=lambda f: print(f()), args=[compiling.load({DEEP!r}).answer])
compiling.host.start_thread(thread)
thread.join()"""
    shell = ["sh", "-c", f'ulimit -s {limit} && exec "$0" "$@"']
    assert output(start_load(script, prefix=shell)).split() == ["42", "42"]
