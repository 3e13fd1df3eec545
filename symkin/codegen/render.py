"""From a model and a method to the source of a module."""

import re
import textwrap
from collections.abc import Iterable
from functools import cache
from typing import Any

from symkin import limits
from symkin.codegen import job, printer, task
from symkin.codegen.kernel.network import Network
from symkin.codegen.loops import as_loops
from symkin.codegen.lowering import Stage
from symkin.codegen.runtime import Hooks
from symkin.codegen.steppers import algorithm_for, lowering_for
from symkin.codegen.watch import UNWATCHED, Watch
from symkin.memory import collector_paused
from symkin.methods import Method, resolve
from symkin.model import Model
from symkin.model.analysis import analysis_of
from symkin.model.draws import DRAWS
from symkin.model.expressions import FUNCTIONS
from symkin.resources import TEMPLATES

# Under these sizes a module's frames take well under a megabyte, so any thread may run it.
_SMALL_SOURCE, _SMALL_MODEL = 200_000, 500


def generate(model: Model, method: str | Method = "ssa") -> str:
    """The Cython source of the stepper for this model and method. No compiler is needed."""
    if not isinstance(model, Model):
        raise TypeError(f"expected a sk.Model, not {model!r:.80}; sk.load reads one from a file")
    return generate_watching(model, resolve(method), UNWATCHED)


@collector_paused()
def generate_watching(model: Model, method: Method, watch: Watch) -> str:
    """The source of a stepper that also looks out for what a call asks."""
    lowering = lowering_for(model, method)
    hooks = Hooks(lowering, watch)
    stepper = algorithm_for(lowering, hooks, method)
    lowering.state.add(*stepper.state)
    source = _template().render(
        stepper=stepper,
        kernel=[Network(lowering.model), *stepper.kernel, *hooks.kernel],
        constants=lowering.take(Stage.RUN),
        state=lowering.state,
        hooks=hooks,
        thinning=analysis_of(model).rates_vary_between_firings and not stepper.integrates,
        **stepper.options,
    )
    parts = len(model.species) + len(model.reactions) + len(model.events)
    is_small = len(source) < _SMALL_SOURCE and parts + len(model.derivatives) ** 2 < _SMALL_MODEL
    return re.sub(r"\n{4,}", "\n\n\n", f"{source}\n\nFITS_ANY_STACK = {is_small}\n")


def _wrapped(values: Iterable[float], indent: int) -> str:
    listed = [repr(value) for value in values]
    lines = (", ".join(listed[i : i + 16]) + "," for i in range(0, len(listed), 16))
    return textwrap.indent("\n".join(lines), " " * indent)


@cache
def _template() -> Any:
    import jinja2  # a warm start renders nothing

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(code=printer.code, as_text=printer.as_text)
    environment.filters.update(wrapped=_wrapped, as_loops=as_loops)
    environment.globals["FUNCTIONS"] = sorted([*FUNCTIONS.values(), "sqrt"])
    environment.globals.update(DRAWS=DRAWS, job=job, task=task, limits=limits)
    return environment.get_template("module.pyx.j2")
