"""Compile, solve, count and cross-check MINION models. Start from `Model.load` or `Model.parse`."""

from ._errors import Error, ModelError, Undecided
from ._model import Model
from ._results import Answer, CheckReport, Explanation, Finding, Proof, Result, SourceLine, Verification
from ._solution import Solution

__all__ = [
    "Answer",
    "CheckReport",
    "Error",
    "Explanation",
    "Finding",
    "Model",
    "ModelError",
    "Proof",
    "Result",
    "Solution",
    "SourceLine",
    "Undecided",
    "Verification",
]
