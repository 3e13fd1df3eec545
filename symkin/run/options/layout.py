"""What every call needs to know of a model, worked out once."""

import numpy as np
import sympy

from symkin.codegen.job import StateLayout
from symkin.memory import once_per_model
from symkin.model import Model, Reaction
from symkin.model.analysis import analysis_of
from symkin.run.recording import Recording


class Layout:
    """A model's values as rows, and its symbols' places in them. It must not hold the model."""

    def __init__(self, model: Model) -> None:
        self.parameters = np.array([value for _, value in model.parameters.items()], float)
        self.initial = np.array([count for _, count in model.initial.items()], float)
        self.parameter_columns = {p: column for column, p in enumerate(model.parameters)}
        self.species_columns = {s: column for column, s in enumerate(model.species)}
        self.dynamic = np.array([self.species_columns[s] for s in model.dynamic], np.intp)
        changing = (s.name for s in (*model.species, *model.derivatives))
        parameters = dict.fromkeys(p.name for p in model.parameters)
        self.names = dict.fromkeys((*changing, *model.observables)) or parameters
        self.recordable = self.names | parameters
        set_later = {target for event in model.events for target in event.assign}
        known = set(model.constant) - set_later - model.formulas.keys()
        self.needed_to_resume = frozenset(s.name for s in model.species if s not in known)
        self.saved = StateLayout(model)
        self.everything = Recording.of(model, list(self.names))
        self.all_species = Recording.of(model, [s.name for s in model.species])
        self.last_recording: tuple[list[str], Recording] = [], self.everything
        self.formula_reads = {s: formula.free_symbols for s, formula in model.formulas.items()}
        rates: dict[sympy.Expr, Reaction] = {}
        for reaction in model.reactions:
            if reaction.rate is not None:
                rates.setdefault(reaction.rate, reaction)
        # Mass-action rates that are known before a run, under each parameter that they read.
        self.rates: dict[sympy.Symbol, dict[sympy.Expr, Reaction]] = {}
        for rate, reaction in rates.items():
            if rate.free_symbols <= analysis_of(model).piecewise_constant.keys():
                for parameter in rate.free_symbols:
                    self.rates.setdefault(parameter, {})[rate] = reaction


layout_of = once_per_model(Layout)
