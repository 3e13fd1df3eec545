"""SBML, Levels 1 to 3."""
