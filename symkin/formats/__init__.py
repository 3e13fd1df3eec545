"""Models in files: SBML, Antimony and BioNetGen .net."""

from symkin.formats.loading import load

__all__ = ["load"]
