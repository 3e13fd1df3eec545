"""The chemical Langevin equation of a model, and the operators of its Itô calculus."""

import sys
import types

from symkin.calculus.definitions import Definitions, Quantity

# What pickles of version 0.1.0 look for.
_ledger = sys.modules[f"{__name__}.ledger"] = types.ModuleType(f"{__name__}.ledger")
vars(_ledger).update(Ledger=Definitions, Quantity=Quantity)
