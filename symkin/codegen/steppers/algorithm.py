"""What a stepper declares."""

from dataclasses import dataclass, field

from symkin.codegen.kernel import Part
from symkin.codegen.state import Field

# Up to here the clock is much of a firing's cost, and the processor has room for more batches.
FEW_REACTIONS = 32


@dataclass
class Algorithm:
    title: str
    template: str  # under templates/steppers; it defines advance
    kernel: list[Part]
    state: list[Field]
    modes: list[str]  # a new run is in the first
    batches: int | str  # that take turns, so that the processor works on one while another waits
    regroups: bool = False  # whether runs end or change mode at their own pace, and are sorted
    scalar: bool = False  # whether a vector has one lane
    follows_counts: bool = False  # whether hooks must call its follow_count when they add to one
    draws_ahead: bool = (
        False  # whether it calls that hook, so that firings can use draws made ahead
    )
    is_implicit: bool = False  # whether it calls `newton`
    searches: bool = False  # whether it bounds laws by intervals, and calls `find_change`
    integrates: bool = False  # whether it solves equations, and so lists outcomes and draws none
    declarations: str = ""  # a template of the types that its state needs
    options: dict[str, object] = field(default_factory=dict)
