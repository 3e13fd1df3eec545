"""Arrays with named dimensions, where users' names may clash with ours or with each other."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from symkin.model import Model
from symkin.model.symbols import suggestion, symbol
from symkin.results.settings import Settings

if TYPE_CHECKING:
    import xarray

DIMENSIONS = ("run", "time", "species")


def position(key: object, names: Sequence[str], what: str) -> int:
    """Where a symbol or a name is among `names`."""
    name = symbol(key).name
    if name not in names:
        raise KeyError(f"{name!r} is not among {what}{suggestion(name, names)}")
    return names.index(name)


def unclashed(names: Sequence[str], reserved: Collection[str], suffix: str = "_") -> list[str]:
    """The names, with a suffix on each one that is reserved. The others never change."""
    taken = {*names, *reserved}
    labels = []
    for name in names:
        label = name
        if name in reserved:
            label += suffix
            while label in taken:
                label += "_"
            taken.add(label)
        labels.append(label)
    return labels


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with " #2", " #3" and so on after each repeat."""
    taken, labels = set(names), []
    uses: Counter[str] = Counter()
    for name in names:
        uses[name] += 1
        label = name
        while uses[name] > 1 and (label := f"{name} #{uses[name]}") in taken:
            uses[name] += 1
        labels.append(label)
    return labels


def reaction_labels(model: Model) -> list[str]:
    """Each reaction's name, or else its two sides."""
    return distinct([reaction.name or reaction.label for reaction in model.reactions])


def coordinates(
    settings: Settings, trailing: Sequence[str], reserved: Collection[str] = ()
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The dimensions and coordinates of an array over the sweeps and then `trailing`."""
    reserved, sweeps = {*DIMENSIONS, *trailing, *reserved}, settings.sweeps
    varied = [o for o in settings.overrides if o.kind != "fixed" and not o.is_dimension]
    labels = unclashed([s.name for s in sweeps] + [o.name for o in varied], reserved)
    leading = {sweep.name: label for sweep, label in zip(sweeps, labels, strict=False)}
    coords: dict[str, Any] = {leading[s.name]: (leading[s.name], s.values) for s in sweeps}
    labels = unclashed(labels[len(sweeps) :], reserved | coords.keys())
    for label, override in zip(labels, varied, strict=True):
        if override.kind == "swept" or "run" in trailing:
            over = [leading[sweep.name] for sweep in override.along]
            coords[label] = (over + ["run"] * (override.kind == "per run"), override.values)
    known = {"run": range(settings.runs), "time": settings.times, "species": list(settings.species)}
    coords |= {name: known[name] for name in trailing if name in known}
    if "reaction" in trailing:
        coords["reaction"] = reaction_labels(settings.model)
    return (*leading.values(), *trailing), coords


def labelled(
    settings: Settings, values: NDArray[Any], trailing: Sequence[str], name: str
) -> "xarray.DataArray":
    """One array, without a copy of its values."""
    import xarray

    dims, coords = coordinates(settings, trailing)
    return xarray.DataArray(values, coords, dims, name)


def dataset(
    settings: Settings, arrays: Mapping[str, NDArray[Any]], trailing: Sequence[str]
) -> "xarray.Dataset":
    """A variable for each species or observable. Coordinates give way to their names."""
    import xarray

    labels = unclashed(list(arrays), DIMENSIONS)
    dims, coords = coordinates(settings, trailing, {*labels})
    variables = zip(labels, arrays.values(), strict=True)
    return xarray.Dataset({label: (dims, values) for label, values in variables}, coords)
