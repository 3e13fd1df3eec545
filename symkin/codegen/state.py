"""The one schema of a batch of runs. Its struct, its start and its moves between lanes follow."""

from typing import NamedTuple


class Field(NamedTuple):
    """A member of the generated Batch: one value, or an array of `length`.

    A field that is `kept` belongs to the run and moves with it from lane to lane, so it must be a
    mask or made of vectors. The others are room to work in. A new run has the value `start`.
    """

    name: str
    note: str = ""
    length: int | str | None = None
    type: str = "vec"
    kept: bool = False
    start: float | str | None = None


def kept(name: str, note: str, start: float | str | None = None, **options: object) -> Field:
    return Field(name, note, kept=True, start=start, **options)  # type: ignore[arg-type]


class State:
    """The fields that the run loop, the kernel and the stepper have asked for."""

    def __init__(self) -> None:
        self._fields: dict[str, Field] = {}

    def add(self, *fields: Field) -> None:
        """A field takes the place of an earlier one of its name."""
        for field in fields:
            # C has no empty arrays.
            self._fields[field.name] = field._replace(length=1) if field.length == 0 else field

    @property
    def words(self) -> list[Field]:
        return [f for f in self._fields.values() if f.kept and f.type != "mask"]

    @property
    def flags(self) -> list[Field]:
        return [f for f in self._fields.values() if f.kept and f.type == "mask"]

    @property
    def scratch(self) -> list[Field]:
        return [f for f in self._fields.values() if not f.kept]
