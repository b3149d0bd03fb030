"""One solution, by the model's own names."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

Shape = tuple[int, ...]
Cell = Sequence[int]
"""A cell of an alias: a factor, an index among a solution's values, and a constant to add."""


class Layout:
    """Where the names of a model find their values among all of a solution's."""

    def __init__(
        self,
        variables: Iterable[tuple[str, Sequence[int]]],
        aliases: Iterable[tuple[str, Sequence[int], list[Cell]]],
    ) -> None:
        self.variables: dict[str, tuple[int, Shape]] = {}
        """The place of each one's first value, and its shape."""
        start = 0
        for name, shape in variables:
            self.variables[name] = (start, tuple(shape))
            start += math.prod(shape)
        self.aliases = {name: (cells, tuple(shape)) for name, shape, cells in aliases}

    def flatten(self, name: str, nested: object) -> list[int]:
        """The cells that `nested` gives to `name`. Raises ValueError if it has another shape."""
        if name not in self.variables and name not in self.aliases:
            raise ValueError(f"the model has no variable or alias named {name!r}")
        shape = (self.variables.get(name) or self.aliases[name])[1]
        rows: list[Any] = [nested]
        try:
            for size in shape:
                if any(len(row) != size for row in rows):
                    raise ValueError(f"{name} has the shape {shape}, but its values have another")
                rows = [item for row in rows for item in row]
            return [operator.index(cell) for cell in rows]
        except TypeError as error:
            raise ValueError(f"{name} needs integers in the shape {shape}: {error}") from None


def _nested(values: list[int], start: int, shape: Shape) -> Any:  # noqa: ANN401  The shape decides the depth.
    if not shape:
        return values[start]
    if len(shape) == 1:
        return values[start : start + shape[0]]
    stride = math.prod(shape[1:])
    return [_nested(values, start + row * stride, shape[1:]) for row in range(shape[0])]


class Solution(Mapping[str, Any]):
    """Maps each declared name to an `int`, or to nested lists in its matrix's shape.

    A name that `ALIAS` gives can be looked up too. It is not among the keys, where each value stands once.
    """

    __slots__ = ("_layout", "_values")

    def __init__(self, layout: Layout, values: list[int]) -> None:
        self._layout = layout
        self._values = values

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401  The model decides how deep the lists nest.
        if name in self._layout.aliases:
            cells, shape = self._layout.aliases[name]
            values = [constant + (factor and factor * self._values[index]) for factor, index, constant in cells]
            return _nested(values, 0, shape)
        start, shape = self._layout.variables[name]
        return _nested(self._values, start, shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.variables)

    def __len__(self) -> int:
        return len(self._layout.variables)

    def __repr__(self) -> str:
        return f"Solution({dict(self)!r})"
