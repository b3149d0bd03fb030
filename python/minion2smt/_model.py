"""A model, and all that can be asked of it."""

import contextlib
import os
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Any, Literal

from . import _bridge
from ._errors import Undecided
from ._results import Answer, CheckReport, Explanation, Finding, Proof, Result, SourceLine, Verification
from ._solution import Solution, layout_of

Engine = Literal["auto", "native", "hve", "z3", "cvc5", "yices", "minion"]
Encoding = Literal["auto", "bool", "int", "bv", "array"]
FilePath = str | os.PathLike[str]


class Model:
    """A MINION 3 model that has been read and found valid.

    Each method runs a process of its own, so threads may share a model, and Ctrl-C ends any of them at once.
    A `timeout` is in seconds. `jobs` is the most cores to use, and by default all.
    """

    def __init__(self, source: bytes, name: str) -> None:
        """Reads the bytes of a file. Diagnostics call it `name`. Raises ModelError if it is invalid."""
        self._source = source
        self._name = name.encode(errors="replace").decode()
        parsed = self._ask("parse")
        self._layout = layout_of(parsed["variables"])
        self._has_objective: bool = parsed["has_objective"]

    @classmethod
    def load(cls, path: FilePath) -> "Model":
        """Reads a file, which may be gzipped. Raises ModelError if it is invalid."""
        return cls(Path(path).read_bytes(), os.fspath(path))

    @classmethod
    def parse(cls, text: str) -> "Model":
        """Reads MINION text. Raises ModelError if it is invalid."""
        return cls(text.encode(errors="replace"), "model.minion")

    @property
    def variables(self) -> dict[str, tuple[int, ...]]:
        """Each declared name with its shape, which is empty for a scalar."""
        return {name: shape for name, (_, shape) in self._layout.items()}

    def compile(self, encoding: Encoding = "auto", *, dialect: Literal["standard", "z3"] = "standard") -> str:
        """The model as an SMT-LIB2 script."""
        script: str = self._ask("compile", encoding=encoding, dialect=dialect)["script"]
        return script

    def solve(self, timeout: float | None = None, *, engine: Engine = "auto", jobs: int | None = None) -> Result:
        """Finds one solution, or the optimum. A limit gives the status "unknown", or "sat" with the best so far."""
        try:
            answer = self._ask("solve", limit=1, timeout=timeout, engine=engine, jobs=jobs)
        except Undecided as undecided:
            return Result("unknown", None, None, None, str(undecided))
        solution = self._solution(answer["values"])
        return Result(answer["status"], solution, answer["objective"], answer["bound"], answer["undecided"])

    def solutions(
        self,
        limit: int | None = None,
        *,
        timeout: float | None = None,
        engine: Engine = "auto",
        jobs: int | None = None,
    ) -> Generator[Solution, None, None]:
        """Yields every solution as it is found, or with an objective each improvement.

        The search waits for a slow loop, and ends when the iterator is closed or dropped. If it is cut short,
        Undecided is raised after the last solution, so a loop that ends by itself has seen them all.
        """
        request = self._request("solutions", limit=limit, timeout=timeout, engine=engine, jobs=jobs)
        with contextlib.closing(_bridge.stream(self._source, request)) as messages:
            for message in messages:
                if isinstance(message, list):
                    yield Solution(self._layout, message)
                else:
                    _count_in(message)

    def count(self, timeout: float | None = None, *, engine: Engine = "auto", jobs: int | None = None) -> int:
        """The number of solutions. Raises Undecided if the search is cut short, and ValueError for an objective."""
        if self._has_objective:
            raise ValueError("the model has an objective, so its answer is an optimum and not a count")
        return _count_in(self._ask("count", timeout=timeout, engine=engine, jobs=jobs))

    def check(
        self,
        timeout: float | None = None,
        *,
        all: bool = False,
        limit: int = 1000,
        engines: Sequence[Engine] = ("native", "z3"),
        encoding: Encoding = "auto",
        jobs: int | None = None,
    ) -> CheckReport:
        """Has the engines check each other, on up to `limit` solutions or on `all`. The time is for each engine."""
        try:
            report = self._ask(
                "check", timeout=timeout, all=all, limit=limit, engines=list(engines), encoding=encoding, jobs=jobs
            )
        except Undecided as undecided:
            return CheckReport("undecided", str(undecided), False, [], [])
        answers = [Answer(**answer) for answer in report["engines"]]
        findings = [Finding(**finding) for finding in report["findings"]]
        return CheckReport(report["result"], report["summary"], report["complete"], answers, findings)

    def explain(self, timeout: float | None = None) -> Explanation:
        """Finds a minimal set of constraints that conflict."""
        try:
            answer = self._ask("explain", timeout=timeout)
        except Undecided as undecided:
            return Explanation("unknown", [], [], False, [], str(undecided))
        for key in ("constraints", "declarations"):
            answer[key] = [SourceLine(**line) for line in answer[key]]
        return Explanation(**answer)

    def verify(self, path: FilePath, timeout: float | None = None) -> Verification:
        """Judges the file that a solver's answer was saved in. Raises ValueError if it is damaged or cut short."""
        return Verification(**self._ask("verify", path=os.fspath(path), timeout=timeout))

    def prove(self, folder: FilePath, timeout: float | None = None, *, all: bool = False) -> Proof:
        """Writes a certificate of an UNSAT, an optimum, or `all` solutions into `folder`. It needs CaDiCaL."""
        answer = self._ask("prove", path=os.fspath(folder), timeout=timeout, all=all)
        return Proof(solution=self._solution(answer.pop("values")), **answer)

    def _request(self, command: str, **arguments: object) -> dict[str, Any]:
        if arguments.get("timeout") == float("inf"):
            del arguments["timeout"]
        return {"command": command, "name": self._name, **arguments}

    def _ask(self, command: str, **arguments: object) -> dict[str, Any]:
        return _bridge.ask(self._source, self._request(command, **arguments))

    def _solution(self, values: list[int] | None) -> Solution | None:
        return None if values is None else Solution(self._layout, values)


def _count_in(ending: dict[str, Any]) -> int:
    count = int(ending["count"], 16)
    if ending["undecided"] is not None:
        raise Undecided(ending["undecided"], count)
    return count
