"""The reactions that have a delay or a random coefficient."""

import sympy

from symkin.codegen.kernel import Part
from symkin.codegen.kernel.cases import Cases
from symkin.codegen.kernel.draws import WANTED, evaluating
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import Lowering
from symkin.codegen.state import kept
from symkin.model import Model, Reaction
from symkin.model.analysis import analysis_of, bursts_of, firing_formulas
from symkin.model.draws import Draw, Ticket

# Every step looks at every case's draws, which pays only if there are few.
_MOST_CASES_DRAWN_AHEAD = 4


class DelayedOrBursty(Part):
    """All that such a firing does beyond its column of `stoichiometry`; see its template."""

    template, section = "draws", "delayed_or_bursty"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        numbers, buffered = {s: i for i, s in enumerate(model.species)}, set(model.constant)
        reactions = analysis_of(model).delayed_or_bursty
        self.reactions = list(reactions)
        self.case = [-1] * len(model.reactions)
        self.delayed, self.used = [], []
        bursts, late, cases = [], [], []
        for case, (j, reaction) in enumerate(reactions.items()):
            self.case[j] = case
            self.delayed.append(int(reaction.delay is not None))
            amounts = {s: n for s, n in bursts_of(reaction).items() if s not in buffered}
            bursts.append([numbers[s] for s in amounts])
            self.used += [reaction.reactants.get(s, 0) for s in amounts]
            made = model.changes[j].items() if self.delayed[-1] else ()
            late.append([(numbers[s], n) for s, n in made if n > 0])
            cases.append(
                evaluating(lowering, [reaction.delay or sympy.S.Zero, *amounts.values()], WANTED)
            )
        self.bursts, self.cases = Rows(bursts), Cases(cases)
        self.most_bursts = max(map(len, bursts))
        self.delayed_products = Rows([[species for species, _ in row] for row in late])
        self.delayed_counts = [count for row in late for _, count in row]
        is_few = len(cases) <= _MOST_CASES_DRAWN_AHEAD
        self.is_drawn_ahead = [int(is_few and _is_steady(model, r)) for r in reactions.values()]
        if any(self.is_drawn_ahead):
            length = "CASES * (1 + MOST_BURSTS) * DRAWS_AHEAD"
            lowering.state.add(
                kept("drawn_ahead", "each case's values, drawn ahead", length=length),
                kept("taken", "how many of them have been used", "DRAWS_AHEAD", length="CASES"),
            )


def _is_steady(model: Model, reaction: Reaction) -> bool:
    """Whether its draws are alike throughout a run. A Piecewise could hide an impossible one."""
    formulas = sympy.Tuple(*firing_formulas(reaction))
    steady = analysis_of(model).piecewise_constant.keys() - model.assigned_parameters
    is_steady = all(s in steady or isinstance(s, Ticket) for s in formulas.free_symbols)
    return is_steady and formulas.has(Draw) and not formulas.has(sympy.Piecewise)
