"""The reactions that have a delay or a random coefficient."""

import sympy

from symkin.codegen.kernel import Part
from symkin.codegen.kernel.cases import Cases
from symkin.codegen.kernel.draws import evaluating
from symkin.codegen.kernel.network import Rows
from symkin.codegen.lowering import Lowering


class Elaborate(Part):
    """All that such a firing does beyond its column of `stoichiometry`; see its template."""

    template = "elaborate"

    def __init__(self, lowering: Lowering) -> None:
        model = lowering.model
        numbers, buffered = {s: i for i, s in enumerate(model.species)}, set(model.constant)
        self.reactions = list(model._elaborate)
        self.case = [-1] * len(model.reactions)
        self.delayed, self.used = [], []
        bursts, late, cases = [], [], []
        for case, (j, reaction) in enumerate(model._elaborate.items()):
            self.case[j] = case
            self.delayed.append(int(reaction.delay is not None))
            amounts = {s: n for s, n in reaction._bursts.items() if s not in buffered}
            bursts.append([numbers[s] for s in amounts])
            self.used += [reaction.reactants.get(s, 0) for s in amounts]
            made = model.changes[j].items() if self.delayed[-1] else ()
            late.append([(numbers[s], n) for s, n in made if n > 0])
            cases.append(evaluating(lowering, [reaction.delay or sympy.S.Zero, *amounts.values()]))
        self.bursts, self.cases = Rows(bursts), Cases(cases)
        self.most_bursts = max(map(len, bursts))
        self.late = Rows([[species for species, _ in row] for row in late])
        self.late_counts = [count for row in late for _, count in row]
