"""Loading a saved result of any kind."""

import os
from typing import Any

from symkin.results import netcdf
from symkin.results.summary import Summary
from symkin.run.result import Result
from symkin.solving.solution import Solution


def load_result(path: str | os.PathLike[str]) -> Result | Summary | Solution:
    """Read what their `save` wrote. No code in the file is run."""
    kind, settings, arrays = netcdf.read(path)
    kinds: dict[str, Any] = {"result": Result, "summary": Summary, "solution": Solution}
    return kinds[kind](settings, arrays)
