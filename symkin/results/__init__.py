"""What a simulation returns, and its files."""

import os

from symkin.results import netcdf
from symkin.results.result import Result
from symkin.results.summary import Summary

__all__ = ["Result", "Summary", "load_result"]


def load_result(path: str | os.PathLike[str]) -> Result | Summary:
    """Read what `Result.save` or `Summary.save` wrote. No code in the file is run."""
    kind, settings, arrays = netcdf.read(path)
    return (Result if kind == "result" else Summary)(settings, arrays)
