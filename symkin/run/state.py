"""The state of runs as a value, for loops that advance, pick and copy runs."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symkin.codegen.job import Column, Status
from symkin.model import Model
from symkin.model import time as clock
from symkin.model.analysis import analysis_of
from symkin.model.evaluate import evaluate
from symkin.model.symbols import first_few, suggestion, symbol
from symkin.results.settings import Override, Settings
from symkin.run import driver, failures, resuming
from symkin.run.code import Code
from symkin.run.collectors.trajectories import Trajectories
from symkin.run.ensemble import Ensemble
from symkin.run.options import checks
from symkin.run.options.grid import ROUNDING, check_clock, count_leaps
from symkin.run.options.layout import layout_of
from symkin.run.options.overrides import count_runs, read_overrides, tables
from symkin.run.options.request import Request
from symkin.run.run_states import RunStates, have_failed

if TYPE_CHECKING:
    import pandas

_TIME, _STATUS = Column.TIME.value, Column.STATUS.value


class State:
    """All that some runs need to go on, from `Stepper.start` or `Result.state`. It never changes.

    `advance` and `take` give new states, and the same call on the same state gives the same one.
    `state["X"]` is a species, an observable or a parameter, as a NumPy array over the runs.
    """

    __slots__ = ("_code", "_request", "_ensemble", "_overrides", "_is_checked")
    _code: Code
    _request: Request  # of the call that made the first state
    _ensemble: Ensemble  # of one point; its key is for the next advance, its time that of the last
    _overrides: tuple[Override, ...]
    _is_checked: bool  # whether tau has been judged

    def __init__(self) -> None:
        raise TypeError("a State comes from sk.compile(model).start(runs), or from result.state")

    def advance(self, time: float, *, parameters: Mapping[Any, Any] | None = None) -> "State":
        """The runs at a later `time`, which counts from the same origin as their start.

        `parameters` take one value, or a sequence with one for each run, and hold from now on.
        A stopped run goes on from its own time if they make the condition false.
        """
        old, overrides, states = self._ensemble, self._overrides, self._states
        model, tau = self.model, self._request.settings.tau
        end = (
            time
            if type(time) is float and math.isfinite(time)
            else checks.finite_number(time, "time")
        )
        start, table = float(old.times[0]), old.parameters
        if abs(end - start) <= ROUNDING * abs(start):
            end = start
        new = per_run(read_overrides(model, parameters, None)) if parameters is not None else ()
        if new:
            if count_runs(new, old.runs) != old.runs:
                raise ValueError("the state has one run, so each parameter takes one value")
            overrides = resuming.merged(overrides, new)
            table = tables(model, overrides, restored=True)[0]
            given, changed = [symbol(o.name) for o in new], old._replace(parameters=table)
            states = resuming.with_parameters(model, changed, states, old.parameters, given)
        if new or end < start:
            times = states.rows[~have_failed(states.rows), _TIME]
            if end < (latest := times.max(initial=end)):
                raise ValueError(
                    f"runs have reached time {latest}, so they cannot advance to {end}; "
                    "times count from the same origin as before"
                )
            start = float(times.min(initial=end)) if new else end
        if end > start:
            check_clock(start, end, tau)
        times = np.array([end])
        leaps = old.leaps if tau is None else count_leaps(times, start, tau)
        ensemble = old._replace(
            start=start,
            times=times,
            leaps=leaps,
            parameters=table,
            restored=states,
            restarts=bool(new),
        )
        return self._run(ensemble, overrides, checks_tau=not self._is_checked)

    def take(self, indices: ArrayLike | slice) -> "State":
        """The runs at these places, or where a mask is true. Copies go on independently."""
        old = self._ensemble
        runs = np.arange(old.runs)[indices] if isinstance(indices, slice) else np.asarray(indices)
        if runs.dtype.kind == "b" and runs.shape == (old.runs,):
            runs = np.flatnonzero(runs)
        if not runs.size:
            raise ValueError("take needs at least one run, since a state cannot be empty")
        if runs.dtype.kind not in "iu" or runs.ndim > 1:
            raise TypeError(
                f"take needs a flat sequence of whole numbers, or a mask over the {old.runs:,} runs"
            )
        runs = runs.astype(np.int64).ravel()
        try:
            states = self._states.taken(runs)
        except IndexError:
            outside = runs[(runs >= old.runs) | (runs < -old.runs)][0]
            raise IndexError(f"there is no run {outside} among {old.runs:,}") from None
        ensemble = old._replace(
            runs=len(runs),
            key=_next_key(old.key, runs.tobytes()),
            parameters=old.parameters.taken(runs),
            restored=states,
        )
        overrides = tuple(
            replace(o, values=o.values[runs]) if o.kind == "per run" else o for o in self._overrides
        )
        return _state(self._code, self._request, ensemble, overrides, self._is_checked)

    @property
    def model(self) -> Model:
        """The model, with its own values."""
        return self._request.settings.model

    @property
    def runs(self) -> int:
        """The number of runs."""
        return self._ensemble.runs

    @property
    def seed(self) -> int:
        """The integer that repeats these runs, given the same calls."""
        return self._request.settings.seed

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the columns of `counts`: all of the model's species."""
        return self._ensemble.recording.species

    @property
    def counts(self) -> NDArray[np.int64]:
        """The counts, over (run, species)."""
        return _read_only(self._states.counts)

    @property
    def time(self) -> NDArray[np.float64]:
        """Each run's own time. That of a stopped or failed run stands still."""
        return _read_only(self._states.rows[:, _TIME])

    @property
    def steps(self) -> NDArray[np.int64]:
        """Each run's exact firings and leaps since its start, which `max_firings` limits."""
        return self._states.rows[:, Column.STEPS].astype(np.int64)

    @property
    def stopped(self) -> NDArray[np.bool_]:
        """Which runs have met the `stop` condition."""
        return self._states.rows[:, _STATUS] == Status.STOPPED.value

    @property
    def failed(self) -> NDArray[np.bool_]:
        """Which runs could not go on, under `on_failure="mark"`."""
        return have_failed(self._states.rows)

    @property
    def failures(self) -> "pandas.DataFrame":
        """The `time` and `cause` of each failed run."""
        return failures.table_of(self._states.rows[None], self._settings(self._ensemble, ()))

    def __getitem__(self, key: Any) -> NDArray[Any]:
        model, layout, name = self.model, layout_of(self.model), symbol(key)
        if name.name not in layout.recordable:
            raise KeyError(
                f"{name.name!r} is not a species, an observable or a parameter of the model"
                + suggestion(name.name, layout.recordable)
            )
        formula = model.observables.get(name.name)
        if formula is None:
            return self._value(name)
        values = evaluate(formula, {s: self._value(s) for s in formula.free_symbols})
        return np.broadcast_to(values, self.runs)

    def __len__(self) -> int:
        return self.runs

    __iter__ = None  # or Python would try state[0]

    def __repr__(self) -> str:
        settings, low, high = self._request.settings, self.time.min(), self.time.max()
        subject = f" of {self.model.name}" if self.model.name else ""
        lines = [
            f"State{subject}: {self.runs:,} run{'s' * (self.runs != 1)} by {settings.method.name}",
            f"time: {low:g}" + f" to {high:g}" * bool(high > low),
            f"species: {first_few(self.species, 8)}",
        ]
        ended = {"stopped": self.stopped.sum(), "failed": self.failed.sum()}
        return "\n  ".join(lines + [f"{how}: {n:,}" for how, n in ended.items() if n])

    def __reduce__(self) -> tuple[Any, ...]:
        request = replace(self._request, executor=None)  # which belongs to this process
        return _state, (self._code, request, self._ensemble, self._overrides, self._is_checked)

    @property
    def _states(self) -> RunStates:
        assert self._ensemble.restored is not None
        return self._ensemble.restored

    def _value(self, name: Any) -> NDArray[Any]:
        """Of a species, a parameter or the time."""
        layout, varying = layout_of(self.model), analysis_of(self.model).varying_parameters
        if name == clock:
            return self.time
        if name in layout.species_columns:
            return self.counts[:, layout.species_columns[name]]
        if name in varying:
            return _read_only(self._states.rows[:, layout.saved.parameters][:, varying.index(name)])
        table, column = self._ensemble.parameters, layout.parameter_columns[name]
        return np.broadcast_to(table.columns.get(column, table.shared[column]), (1, self.runs))[0]

    def _settings(self, ensemble: Ensemble, overrides: tuple[Override, ...]) -> Settings:
        place: dict[str, Any] = {"start": ensemble.start, "times": ensemble.times}
        return replace(self._request.settings, runs=ensemble.runs, overrides=overrides, **place)

    def _run(self, runs: Ensemble, overrides: tuple[Override, ...], *, checks_tau: bool) -> "State":
        made = driver.make_runs(
            self._code,
            self._request,
            runs,
            Trajectories,
            lambda: self._settings(runs, overrides),
            checks_tau=checks_tau,
        )
        ensemble = runs._replace(key=_next_key(runs.key, b""), restored=made.run_states())
        is_checked = self._is_checked or bool(runs.times[0] > runs.start)
        return _state(self._code, self._request, ensemble, overrides, is_checked)


def started(code: Code, request: Request) -> State:
    """Runs at their start: they have made their draws, and run the events that are due there."""
    overrides, runs = (
        request.settings.overrides,
        _flat(request, driver.trajectory_ensemble(request)),
    )
    unborn = _state(code, request, runs, overrides, False)
    state = unborn._run(
        runs._replace(key=_next_key(runs.key, b"start")), overrides, checks_tau=False
    )
    # The first advance has the random numbers that `simulate` would.
    return _state(code, request, state._ensemble._replace(key=runs.key), overrides, False)


def ended(old: Settings, arrays: driver.Arrays) -> State:
    """Where a result's runs ended, with those of a sweep's points one after another."""
    options = {"count_firings": False, "count_spared": False}
    request, runs = resuming.resumed(old, arrays, [max(old.times[-1], old.start)], options)
    shape = (*old.grid, old.runs)
    overrides = tuple(
        o
        if o.kind == "fixed"
        else Override(
            o.name, o.option, "per run", np.broadcast_to(o.spread(old.sweeps), shape).ravel()
        )
        for o in {o.name: o for o in old.overrides}.values()
    )
    runs = runs._replace(points=1, runs=runs.size)
    runs = runs._replace(parameters=tables(old.model, overrides, restored=True)[0])
    code = Code(old.model, request.settings.method, request.watch)
    return _state(code, request, _flat(request, runs), overrides, False)


def per_run(overrides: tuple[Override, ...]) -> tuple[Override, ...]:
    """A state has no sweeps, so a sequence gives a value to each run."""
    for override in (override for override in overrides if override.values.ndim > 1):
        raise ValueError(
            f"{override.name!r} has the shape {override.values.shape}; a state takes one value, "
            "or one for each run"
        )
    return tuple(
        o if o.kind == "fixed" else Override(o.name, o.option, "per run", o.values)
        for o in overrides
    )


def _flat(request: Request, runs: Ensemble) -> Ensemble:
    """A state records every species and nothing else. Once restored, it needs no initial counts."""
    layout = layout_of(request.settings.model)
    initial = runs.initial if runs.restored is None else replace(runs.initial, columns={})
    return runs._replace(recording=layout.all_species, initial=initial)


def _state(*parts: Any) -> State:
    state = object.__new__(State)
    state._code, state._request, state._ensemble, state._overrides, state._is_checked = parts
    return state


def _next_key(key: NDArray[np.unsignedinteger], call: bytes) -> NDArray[np.uint64]:
    """Each call leads to random numbers of its own, which are the same each time it is made."""
    digest = hashlib.blake2b(key.tobytes() + call, digest_size=key.nbytes).digest()
    return np.frombuffer(bytearray(digest), np.uint64)


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view
