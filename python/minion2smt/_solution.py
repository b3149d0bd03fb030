"""One solution, by the model's own names."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

Layout = dict[str, tuple[int, tuple[int, ...]]]
"""For each name, the place of its first value among all of a solution's, and its shape."""


def layout_of(variables: Iterable[tuple[str, Sequence[int]]]) -> Layout:
    layout: Layout = {}
    start = 0
    for name, shape in variables:
        layout[name] = (start, tuple(shape))
        start += math.prod(shape)
    return layout


def _nested(values: list[int], start: int, shape: tuple[int, ...]) -> list[Any]:
    if len(shape) == 1:
        return values[start : start + shape[0]]
    stride = math.prod(shape[1:])
    return [_nested(values, start + row * stride, shape[1:]) for row in range(shape[0])]


class Solution(Mapping[str, Any]):
    """Maps each declared name to an `int`, or to nested lists in its matrix's shape."""

    __slots__ = ("_layout", "_values")

    def __init__(self, layout: Layout, values: list[int]) -> None:
        self._layout = layout
        self._values = values

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401  The model decides how deep the lists nest.
        start, shape = self._layout[name]
        return _nested(self._values, start, shape) if shape else self._values[start]

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def __repr__(self) -> str:
        return f"Solution({dict(self)!r})"
