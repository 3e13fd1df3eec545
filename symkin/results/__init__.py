"""What a simulation returns, and its files."""

from symkin.results.netcdf import load_result
from symkin.results.result import Result
from symkin.results.summary import Summary

__all__ = ["Result", "Summary", "load_result"]
