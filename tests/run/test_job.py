"""The Python side of templates/job.h says what the header says."""

import ctypes
import re

from symkin.resources import TEMPLATES
from symkin.results.schema import TALLIES
from symkin.run.job import Job, Status

HEADER = re.sub(r"/\*.*?\*/", "", (TEMPLATES / "include/job.h").read_text(), flags=re.DOTALL)


def test_the_fields_agree():
    kinds = {"int64_t": ctypes.c_int64, "double": ctypes.c_double}
    declared = re.findall(r"(\w+) (\*?)(\w+);", HEADER[HEADER.index("struct") :])
    fields = [(name, ctypes.c_void_p if star else kinds[kind]) for kind, star, name in declared]
    assert fields == Job._fields_


def test_the_statuses_and_tallies_agree():
    statuses = re.findall(r"STATUS_(\w+)", HEADER + (TEMPLATES / "include/paths.h").read_text())
    assert list(dict.fromkeys(statuses)) == [Status(n).name for n in range(len(Status))]
    assert re.findall(r"TALLY_(\w+)", HEADER) == [name.split("_")[0].upper() for name in TALLIES]
