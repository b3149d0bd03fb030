"""Compile, solve, count and cross-check MINION models. Start from `Model.load` or `Model.parse`."""

import importlib.metadata

from ._bridge import use_executable
from ._errors import Error, ModelError, Undecided
from ._model import Model
from ._results import Answer, CheckReport, Explanation, Finding, MinimalSet, Proof, Result, SourceLine, Verification
from ._solution import Solution

try:
    __version__ = importlib.metadata.version("minion2smt")
except importlib.metadata.PackageNotFoundError:
    # The package is used from a checkout.
    __version__ = "0+unknown"

__all__ = [
    "Answer",
    "CheckReport",
    "Error",
    "Explanation",
    "Finding",
    "MinimalSet",
    "Model",
    "ModelError",
    "Proof",
    "Result",
    "Solution",
    "SourceLine",
    "Undecided",
    "Verification",
    "use_executable",
]
