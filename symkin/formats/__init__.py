"""Models in files: SBML, Antimony and BioNetGen .net."""

from symkin.formats.loading import load, loads
from symkin.formats.sbml.writer import write_sbml

__all__ = ["load", "loads", "write_sbml"]
