"""The options of simulate and summarize, all checked before anything is compiled."""

import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import sympy
from numpy.typing import NDArray

from symkin.codegen.job import Column
from symkin.codegen.watch import Watch
from symkin.methods import Adaptive, Method
from symkin.model import Model, time
from symkin.model.given import condition, plain_number
from symkin.model.symbols import suggestion, symbol
from symkin.results.settings import Override, Settings
from symkin.run.collectors.statistics import Edges
from symkin.run.ensemble import Ensemble, Extras
from symkin.run.options import checks
from symkin.run.options.grid import check_clock, count_leaps, output_times
from symkin.run.options.layout import layout_of
from symkin.run.options.overrides import count_runs, read_overrides, tables
from symkin.run.recording import Recording
from symkin.run.series import pack_series


class Options(TypedDict, total=False):
    """The keyword options of `simulate`, apart from the method."""

    tau: float | None
    runs: int
    seed: "int | np.random.Generator | None"
    parameters: Mapping[Any, Any] | None
    initial: Mapping[Any, Any] | None
    start: float
    record: Any
    threads: int | None
    executor: Any
    progress: bool | None
    on_failure: str
    max_firings: int | None
    stop: Any
    count_firings: bool
    count_spared: bool
    check: bool


@dataclass(frozen=True)
class Request:
    """What is to be simulated, and where."""

    settings: Settings
    recording: Recording
    edges: Edges
    threads: int | None
    executor: Any
    progress: bool | None
    check: bool

    @property
    def watch(self) -> Watch:
        """What must be compiled in for it."""
        return Watch(self.settings.stop, self.settings.reaction_sums)

    def extras(self, *, to_go_on: bool = False) -> Extras:
        """What is kept besides the outputs. Whole states are of use only with all the counts."""
        settings, model = self.settings, self.settings.model
        layout, stops = layout_of(model), settings.stop is not None
        extras = Extras(stops, settings.reaction_sums, len(model.reactions), len(Column))
        if to_go_on and layout.needed_to_resume.issubset(settings.species):
            width = layout.saved.width_if_stopped if stops else layout.saved.width
            return extras._replace(state_width=width, delay_width=layout.saved.delay_width)
        return extras

    def ensemble(self, extras: Extras) -> Ensemble:
        """The numbers that the steppers need."""
        settings = self.settings
        parameters, initial = tables(settings.model, settings.overrides, restored=settings.leg > 0)
        times = np.maximum(settings.times, settings.start)  # rounding may have made one early
        leaps = count_leaps(times, settings.start, settings.tau)
        if times[-1] > settings.start:
            check_clock(settings.start, float(times[-1]), settings.tau)
        return Ensemble(
            points=settings.points,
            runs=settings.runs,
            key=_key(settings),
            parameters=parameters,
            initial=initial,
            start=settings.start,
            times=times,
            leaps=leaps,
            tolerance=settings.method.tolerance if isinstance(settings.method, Adaptive) else 0.0,
            on_failure=settings.on_failure,
            max_firings=settings.max_firings,
            recording=self.recording,
            extras=extras,
            series=pack_series(self.watch.series(settings.model)),
        )


def read_request(
    model: Model,
    method: Method,
    times: Any,
    options: Options,
    histograms: Any = None,
    *,
    earlier: Sequence[Override] = (),
) -> Request:
    """Check a call's options. Runs that go on were given `earlier` values."""
    for name in options.keys() - Options.__annotations__.keys():
        hint = suggestion(name, Options.__annotations__)
        if name == "method":
            hint = "; a stepper keeps the method that it was compiled for"
        raise TypeError(f"unexpected option {name!r}{hint}")
    on_failure = options.get("on_failure", "retry")
    if not isinstance(on_failure, str) or on_failure not in ("retry", "raise", "mark"):
        raise ValueError(f"on_failure must be 'retry', 'raise' or 'mark', not {on_failure!r}")
    if on_failure == "raise" and isinstance(method, Adaptive):
        raise ValueError(
            "on_failure='raise' is for fixed-step methods: the adaptive method rejects leaps and "
            "tries again as a matter of course; leave it out, and see the result's .rejected"
        )
    if not isinstance(progress := options.get("progress"), bool | np.bool_ | None):
        raise TypeError(f"progress must be True, False or None, not {progress!r}")
    sums = _reaction_sums(method, options)
    if not isinstance(check := options.get("check", True), bool | np.bool_):
        raise TypeError(f"check must be True or False, not {check!r}")
    if (threads := options.get("threads")) is not None:
        threads = checks.positive_count(threads, "threads")
    if (max_firings := options.get("max_firings")) is not None:
        max_firings = checks.positive_count(max_firings, "max_firings")
    executor = _executor(options.get("executor"))
    tau = _tau(method, options.get("tau"))
    start = checks.finite_number(options.get("start", 0.0), "start")
    overrides = read_overrides(model, options.get("parameters"), options.get("initial"), earlier)
    bins = {name: _edges(name, e) for name, e in checks.by_name(histograms, "histograms").items()}
    recording = _recording(model, options.get("record"), bins)
    settings = Settings(
        model=model,
        method=method,
        tau=tau,
        start=start,
        times=output_times(times, start, tau),
        runs=count_runs(overrides, checks.positive_count(options.get("runs", 1), "runs")),
        overrides=overrides,
        species=recording.species,
        observables=tuple(recording.observables),
        on_failure=on_failure,
        max_firings=max_firings,
        seed=_seed(plain_number(options.get("seed"))),
        stop=read_condition_in(model, options.get("stop"), "stop"),
        reaction_sums=sums,
    )
    edges = {settings.names.index(name): cuts for name, cuts in bins.items()}
    return Request(settings, recording, edges, threads, executor, progress, bool(check))


def _reaction_sums(method: Method, options: Mapping[str, Any]) -> tuple[str, ...]:
    sums: tuple[str, ...] = ()
    for option, names in ("count_firings", ("fired",)), ("count_spared", ("leapt", "slowed")):
        if not isinstance(wanted := options.get(option, False), bool | np.bool_):
            raise TypeError(f"{option} must be True or False, not {wanted!r}")
        sums += names * bool(wanted)
    if "leapt" in sums and not isinstance(method, Adaptive):
        raise ValueError(f"count_spared is for the adaptive method, not for {method.name!r}")
    return sums


def _tau(method: Method, tau: Any) -> float | None:
    if not method.fixed_step:
        if tau is not None:
            raise ValueError(
                f"method {method.name!r} chooses its own steps and takes no tau; "
                "leave tau out, or name a fixed-step method such as 'tr-tr'"
            )
        return None
    if tau is None:
        raise ValueError(
            f"method {method.name!r} needs tau, the length of its leaps; "
            "'ssa' and 'adaptive' need none"
        )
    return checks.positive_number(tau, "tau")


def _seed(seed: Any) -> int:
    if seed is None:
        # From the system, so that forked processes differ.
        seed = np.random.default_rng()
    if isinstance(seed, np.random.Generator):
        return int.from_bytes(seed.bytes(16), "little")
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool):
        raise TypeError(f"seed must be an integer or a numpy.random.Generator, not {seed!r}")
    if int(seed) < 0:
        raise ValueError(f"seed must not be negative, but is {seed}")
    return int(seed)


def _key(settings: Settings) -> NDArray[np.unsignedinteger]:
    """The start is part of it, so that runs which go on from others do not repeat their noise."""
    start = int(np.float64(settings.start).view(np.uint64))
    spawn_key = [start, settings.leg] if settings.leg else [start] if settings.start else []
    return np.random.SeedSequence(settings.seed, spawn_key=spawn_key).generate_state(4, np.uint64)


def read_condition_in(model: Model, given: Any, what: str) -> sympy.Basic | None:
    """The condition, with any observables that it names written out."""
    if given is None:
        return None
    checked = condition(given, what)
    stop = written_out_in(model, checked, what)
    return stop if stop is checked else condition(stop, what)


def written_out_in(model: Model, expression: sympy.Basic, what: str) -> sympy.Basic:
    """An expression in a model's names, without those of observables."""
    known = layout_of(model).recordable
    for name in sorted(s.name for s in expression.free_symbols - {time} if s.name not in known):
        hint = "; for time, use sk.time" if name in ("t", "time") else suggestion(name, known)
        raise ValueError(
            f"{what} uses {name!r}, which is not a species, an observable or a parameter "
            f"of the model{hint}"
        )
    named = {
        symbol(name): f for name, f in model.observables.items() if name not in model.parameters
    }
    return expression.xreplace(named) if named else expression


def _executor(executor: Any) -> Any:
    if executor is None:
        return None
    from symkin.run.workers.executors import check_executor

    check_executor(executor)
    return executor


def _recording(model: Model, record: Any, histograms: Iterable[str]) -> Recording:
    layout = layout_of(model)
    listed = record if isinstance(record, Iterable) and not isinstance(record, str) else [record]
    names = [] if record is None else [checks.name_of(key, "record") for key in listed]
    if isinstance(record, set | frozenset):
        names.sort()
    for option, given in ("record", names), ("histograms", histograms):
        for name in (name for name in given if name not in layout.recordable):
            raise ValueError(
                f"{option} gives {name!r}, which is not a species or an observable "
                f"of the model, nor a parameter{suggestion(name, layout.recordable)}"
            )
    if record is None:
        return layout.everything
    names = list(dict.fromkeys((*names, *histograms)))
    if not names:
        raise ValueError("record is empty; name a species or an observable, or leave it out")
    last_names, recording = layout.last_recording
    if names != last_names:
        recording = Recording.of(model, names)
        layout.last_recording = names, recording
    return recording


def _edges(name: str, given: Any) -> Any:
    what = f"the bin edges of {name!r}"
    edges = checks.real_array(given, what).astype(float)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all():
        raise ValueError(
            f"{what} must be a sequence of at least two finite numbers, "
            f"such as range(0, 101, 10), not {reprlib.repr(given)}"
        )
    if not (edges[1:] > edges[:-1]).all():
        raise ValueError(f"{what} must increase")
    return edges
