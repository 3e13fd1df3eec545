"""The state of runs as a value, for loops that advance, pick and copy runs."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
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
from symkin.run.collectors.trajectories import Arrays, Trajectories
from symkin.run.ensemble import Ensemble
from symkin.run.options import checks
from symkin.run.options.grid import ROUNDING, check_clock, count_leaps
from symkin.run.options.layout import layout_of
from symkin.run.options.overrides import count_runs, read_overrides, tables
from symkin.run.options.request import Request
from symkin.run.run_states import RunStates, have_failed
from symkin.run.step_warnings import Scope

if TYPE_CHECKING:
    import pandas

_TIME, _STATUS = Column.TIME.value, Column.STATUS.value


class State:
    """All that some runs need to go on, from `Stepper.start` or `Result.state`. It never changes.

    `advance` and `take` give new states, and the same call on the same state gives the same one.
    `state["X"]` is a species, an observable or a parameter, as a NumPy array over the runs.
    """

    __slots__ = ("_code", "_request", "_ensemble", "_overrides", "_checked")
    _code: Code
    _request: Request  # of the call that made the first state
    _ensemble: Ensemble  # of one point; its key is for the next advance, its time that of the last
    _overrides: tuple[Override, ...]
    _checked: tuple[Scope, ...]  # for which tau has been judged

    def __init__(self) -> None:
        raise TypeError("a State comes from sk.compile(model).start(runs), or from result.state")

    def advance(self, time: float, *, parameters: Mapping[Any, Any] | None = None) -> "State":
        """The runs at a later `time`, which counts from the same origin as their start.

        `parameters` take one value, or a sequence with one for each run, and hold from now on.
        A stopped run goes on from its own time if they make the condition false.
        """
        old, overrides, states = self._ensemble, self._overrides, self._states
        model, tau = self.model, self._request.settings.tau
        end = checks.finite_number(time, "time")
        start, table = float(old.times[0]), old.parameters
        if abs(end - start) <= ROUNDING * abs(start):
            end = start
        new = () if parameters is None else _per_run(model, parameters, None, overrides)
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
        checked = self._checked
        if tau is not None and end > start:
            scope = Scope.of(ensemble)
            if not any(earlier.covers(scope) for earlier in checked):
                checked = (*checked, scope)
        states = _run(self._code, self._request, ensemble, overrides, checked is not self._checked)
        ensemble = ensemble._replace(key=_next_key(old.key, b""), restored=states)
        return _state(self._code, self._request, ensemble, overrides, checked)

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
        return _state(self._code, self._request, ensemble, overrides, self._checked)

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
        settings = _settings(self._request, self._ensemble, ())
        return failures.table_of(self._states.rows[None], settings)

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
        return _state, (self._code, request, self._ensemble, self._overrides, self._checked)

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


def initial_state(code: Code, request: Request, parameters: Any, initial: Any) -> State:
    """Runs at their start: they have made their draws, and run the events that are due there."""
    model = request.settings.model
    overrides = _per_run(model, parameters, initial)
    count = count_runs(overrides, request.settings.runs)
    request = replace(request, settings=replace(request.settings, overrides=overrides, runs=count))
    runs = driver.trajectory_ensemble(request)._replace(recording=layout_of(model).all_species)
    # The key itself is kept for the first advance, which so has the random numbers of `simulate`.
    states = _run(code, request, runs._replace(key=_next_key(runs.key, b"start")), overrides, False)
    return _state(code, request, _restored(runs, states), overrides, ())


def final_state(old: Settings, arrays: Arrays) -> State:
    """Where a result's runs ended, with those of a sweep's points one after another."""
    options = {"count_firings": False, "count_spared": False}
    request, runs = resuming.resumed(old, arrays, [max(old.times[-1], old.start)], options)

    def flat(given: Override) -> Override:
        values = np.broadcast_to(given.spread(old.sweeps), (*old.grid, old.runs))
        return Override(given.name, given.option, "per run", values.ravel())

    latest = {override.name: override for override in old.overrides}.values()
    overrides = tuple(o if o.kind == "fixed" else flat(o) for o in latest)
    runs = _restored(runs, runs.restored)._replace(
        points=1,
        runs=runs.size,
        parameters=tables(old.model, overrides, restored=True)[0],
        recording=layout_of(old.model).all_species,
    )
    code = Code(old.model, request.settings.method, request.watch)
    return _state(code, request, runs, overrides, ())


def _per_run(
    model: Model, parameters: Any, initial: Any, earlier: tuple[Override, ...] = ()
) -> tuple[Override, ...]:
    """The two options. A state has no sweeps, so a sequence gives a value to each run."""
    overrides = read_overrides(model, parameters, initial, earlier)
    for override in (override for override in overrides if override.values.ndim > 1):
        raise ValueError(
            f"{override.name!r} has the shape {override.values.shape}; a state takes one value, "
            "or one for each run"
        )
    return tuple(
        o if o.kind == "fixed" else Override(o.name, o.option, "per run", o.values)
        for o in overrides
    )


def _run(
    code: Code, request: Request, runs: Ensemble, overrides: tuple[Override, ...], checks_tau: bool
) -> RunStates:
    settings = partial(_settings, request, runs, overrides)
    made = driver.make_runs(code, request, runs, Trajectories, settings, checks_tau=checks_tau)
    return made.run_states()


def _settings(request: Request, runs: Ensemble, overrides: tuple[Override, ...]) -> Settings:
    """Those of one advance. Only messages need them."""
    return replace(
        request.settings, runs=runs.runs, overrides=overrides, start=runs.start, times=runs.times
    )


def _restored(runs: Ensemble, states: RunStates | None) -> Ensemble:
    """Runs that go on from saved states need no initial counts."""
    return runs._replace(restored=states, initial=replace(runs.initial, columns={}))


def _state(*parts: Any) -> State:
    state = object.__new__(State)
    state._code, state._request, state._ensemble, state._overrides, state._checked = parts
    return state


def _next_key(key: NDArray[np.unsignedinteger], call: bytes) -> NDArray[np.uint64]:
    """Each call leads to random numbers of its own, which are the same each time it is made."""
    digest = hashlib.blake2b(key.tobytes() + call, digest_size=key.nbytes).digest()
    return np.frombuffer(bytearray(digest), np.uint64)


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view
