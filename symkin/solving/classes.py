"""Where the runs of a finite chain end up, and whether the set of states is large enough to say."""

import numpy as np

from symkin.solving.chain import SHIFT, Chain
from symkin.solving.task import Array

# So much starts everywhere, so that a block has a likeliest state though all flow to it underflows.
TRACE = 1e-100


class Classes:
    """The blocks that stand for closed classes of the whole chain, and their distributions.

    Runs leave such a block only because the set is cut short, and not before they have long
    forgotten how they came in. Then the time that they spend in its states is in proportion to the
    stationary distribution. The error is the chance of leaving within the longest mean time that it
    takes to reach the likeliest state, as in Cho and Meyer's bound for a perturbed chain.

    Runs from beyond the set come back to the states of the `core`, so those must lead to a class.
    Arrays are over blocks if their names say so, and otherwise over states.
    """

    def __init__(self, chain: Chain, core: Array, accuracy: float) -> None:
        self._chain, blocks = chain, chain.blocks
        self._firsts = firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
        times = chain.time_spent(chain.start + TRACE)
        waiting = np.where(np.arange(chain.size) == chain.passed, 0, times)
        self.is_longest_stay = blocks == blocks[waiting.argmax()]
        likeliest = np.flatnonzero(times == np.maximum.reduceat(times, firsts)[blocks])
        modes = likeliest[np.diff(blocks[likeliest], prepend=-1) > 0]
        everywhere, is_mode = np.ones(chain.size, bool), np.zeros(chain.size)
        is_mode[modes] = 1
        stays, visits = (chain.integrals(v, everywhere) for v in (everywhere, is_mode))
        # The mean time to the mode, over the mean time from there until the block is left.
        self._delays = stays / stays[modes][blocks] - visits / visits[modes][blocks]
        is_mixed_block = np.maximum.reduceat(self._delays, firsts) <= accuracy
        is_class_block = is_mixed_block & ~self._blocks_left_for_good()
        is_class_block &= ~self._blocks_leading_to(is_class_block | self._any_by_block(core))
        self.is_class = is_class_block[blocks]
        self.count = int(is_class_block.sum())
        self.longest_stay = float(stays[modes].max())

        self.times = times = chain.time_spent(chain.start, self.is_class) if self.count else times
        entered = np.add.reduceat(times * (SHIFT + chain.rate_along(chain.exits)), firsts)
        totals = np.add.reduceat(times, firsts)
        weights = np.divide(entered, totals, np.zeros(len(totals)), where=totals > 0)
        self.probabilities = np.where(self.is_class, times * weights[blocks], 0)
        self.leaked = float(times[~self.is_class] @ chain.leaks[~self.is_class])
        # What has not reached a class when the shift ends its run.
        is_slow_block = ~is_class_block & (totals * SHIFT > accuracy / len(totals))
        self.is_slow = is_slow_block[blocks]
        self.unfinished = float(totals[is_slow_block].sum() * SHIFT)
        self.has_one_end = self.count == 1 and (
            not self.unfinished or self._blocks_leading_to(is_class_block)[is_slow_block].all()
        )
        if self.has_one_end and self.unfinished:
            law = chain.time_spent(is_mode * self.is_class, self.is_class) * self.is_class
            self.probabilities += law * (self.unfinished / law.sum())

        self._ends = is_mode * self.is_class / visits[modes][blocks]
        self._ends += SHIFT * self.is_slow * self.has_one_end
        self._strays = self._strays_among(core)
        self.holds_core = not self._strays.any()
        if not self.count:  # what lies after a slow block has still to be explored
            links = chain.exits[
                (is_slow_block & is_mixed_block)[blocks[chain.sources[chain.exits]]]
            ]
            is_inside = chain.targets[links] < chain.size
            self._strays[np.where(is_inside, chain.targets[links], chain.sources[links])] = True

    def serves(self, more: Array) -> bool:
        """Whether it would be the same with these states in the core too."""
        is_kept = (
            self.is_class[more].all()
            or not self._blocks_leading_to(self._any_by_block(more))[self._chain.blocks][
                self.is_class
            ].any()
        )
        return bool(is_kept and not self._strays_among(more).any())

    def where_to_grow(self) -> Array:
        """Times in states, for runs from the start and from the states that are served worst."""
        sources = self._strays / max(self._strays.sum(), 1)
        is_longest_stay = self.is_longest_stay
        sources[np.where(is_longest_stay, self._delays, -1).argmax()] += 1
        # Runs that leave from a class would hide those that never get to one.
        from_start = self.times * ~self.is_class / max(self.leaked, 1e-50)
        is_done = self.holds_core and self.is_class[is_longest_stay].all()
        return from_start if is_done else from_start + self._chain.time_spent(sources)

    def _strays_among(self, states: Array) -> Array:
        """Those from which a run is likelier to leave the set than to reach a class's mode."""
        if not states.any():
            return states.copy()
        return states & (self._chain.integrals(self._ends, self.is_class) < 0.5)

    def _any_by_block(self, flags: Array) -> Array:
        return np.logical_or.reduceat(flags, self._firsts)

    def _blocks_left_for_good(self) -> Array:
        """Those that are left by a reaction which never fires within them, however slow it is."""
        chain, found = self._chain, np.zeros(len(self._firsts), bool)
        if len(chain.exits):
            blocks = chain.blocks[chain.sources]
            keys = blocks * (int(chain.reactions.max()) + 1) + chain.reactions
            is_inner = np.isin(keys[chain.exits], keys[~chain.is_exit])
            found[blocks[chain.exits[~is_inner]]] = True
        return found

    def _blocks_leading_to(self, goals: Array) -> Array:
        """Those from which another block among the goals can be reached."""
        chain, size = self._chain, len(goals)
        links = chain.exits[chain.targets[chain.exits] < chain.size]
        found = np.zeros(size, bool)
        if len(links) and goals.any():
            from scipy.sparse import csgraph, csr_matrix

            before, after = chain.blocks[chain.sources[links]], chain.blocks[chain.targets[links]]
            # Backwards, from one more node that stands for all the goals.
            ends = np.where(goals[after], size, after), before
            graph = csr_matrix((np.ones(len(links)), ends), shape=(size + 1, size + 1))
            found[csgraph.breadth_first_order(graph, size, return_predecessors=False)[1:]] = True
        return found
