"""A model, and all that can be asked of it."""

import contextlib
import math
import operator
import os
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, SupportsFloat, SupportsIndex

from . import _bridge
from ._errors import Undecided
from ._results import Answer, CheckReport, Explanation, Finding, MinimalSet, Proof, Result, SourceLine, Verification
from ._solution import Layout, Solution

Engine = Literal["auto", "native", "hve", "z3", "cvc5", "yices", "minion"]
Encoding = Literal["auto", "bool", "int", "bv", "array"]
Dialect = Literal["standard", "z3"]
Format = Literal["smt2", "dimacs"]
Form = Literal["solving", "review", "named", "benchmark", "counting"]
Score = SupportsIndex | Sequence[SupportsIndex]
Seconds = SupportsFloat | None
Number = SupportsIndex | None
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
        self._layout = Layout(parsed["variables"], parsed["aliases"])
        self._constraint_count: int = parsed["constraints"]
        self._has_objective: bool = parsed["has_objective"]

    def __repr__(self) -> str:
        variables = sum(math.prod(shape) for shape in self.variables.values())
        objective = ", with an objective" if self._has_objective else ""
        return f"<Model {self._name!r}: {variables} variables, {self._constraint_count} constraints{objective}>"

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
        return {name: shape for name, (_, shape) in self._layout.variables.items()}

    @property
    def aliases(self) -> dict[str, tuple[int, ...]]:
        """The same for each name that `ALIAS` gives."""
        return {name: shape for name, (_, shape) in self._layout.aliases.items()}

    def compile(
        self,
        encoding: Encoding = "auto",
        *,
        dialect: Dialect = "standard",
        format: Format = "smt2",
        form: Form = "solving",
        better_than: Score | None = None,
        info: Mapping[str, str] | None = None,
        get_values: bool = False,
        get_core: bool = False,
        simplify: bool = False,
        no_objective: bool = False,
    ) -> str:
        """The model as an SMT-LIB2 script or a CNF. The keywords are the flags of `minion2smt compile`.

        Raises ValueError for a form that cannot hold the objective, unless `better_than` or `no_objective` is given.
        """
        text = _text(dialect=dialect, format=format, form=form, better_than=better_than, get_values=get_values)
        text.update(get_core=get_core, simplify=simplify, info=dict(info or {}))
        script: str = self._ask("compile", encoding=encoding, text=text, no_objective=no_objective)["script"]
        return script

    def fault(self, values: Mapping[str, Any], timeout: Seconds = None) -> str | None:
        """Why a dict or a Solution is no solution, as "it breaks line 7: eq(x,y)". None if it is one.

        Auxiliary variables may be left out. Raises ValueError for any other that is, and for a wrong name or shape.
        """
        cells = {name: self._layout.flatten(name, nested) for name, nested in values.items()}
        for name, own in cells.items():
            if not all(-(2**63) <= cell < 2**63 for cell in own):
                return f"a value of {name} does not fit in 64 bits"
        fault: str | None = self._ask("judge", values=cells, timeout=timeout)["fault"]
        return fault

    def is_solution(self, values: Mapping[str, Any], timeout: Seconds = None) -> bool:
        """Whether `fault` finds none."""
        return self.fault(values, timeout) is None

    def solve(
        self,
        timeout: Seconds = None,
        *,
        engine: Engine = "auto",
        jobs: Number = None,
        certificate: FilePath | None = None,
        no_objective: bool = False,
    ) -> Result:
        """Finds one solution, or the optimum. A limit gives the status "unknown", or "sat" with the best so far.

        With `certificate`, a proof of the answer is written to that file, which `verify` checks.
        """
        try:
            answer = self._ask(
                "solve",
                limit=1,
                timeout=timeout,
                engine=engine,
                jobs=jobs,
                certificate=certificate,
                no_objective=no_objective,
            )
        except Undecided as undecided:
            return Result("unknown", None, None, None, str(undecided))
        solution = self._solution(answer["values"])
        details = (answer[key] for key in ("objective", "bound", "undecided", "proved", "fallback"))
        return Result(answer["status"], solution, *details)

    def solutions(
        self,
        limit: Number = None,
        *,
        timeout: Seconds = None,
        engine: Engine = "auto",
        jobs: Number = None,
        certificate: FilePath | None = None,
        no_objective: bool = False,
    ) -> Generator[Solution, None, None]:
        """Yields every solution as it is found, or with an objective each improvement.

        The search waits for a slow loop, and ends when the iterator is closed or dropped. If it is cut short,
        Undecided is raised after the last solution, so a loop that ends by itself has seen them all. Such a
        loop leaves a proof of that in the file `certificate`.
        """
        request = self._request(
            "solutions",
            limit=limit,
            timeout=timeout,
            engine=engine,
            jobs=jobs,
            certificate=certificate,
            no_objective=no_objective,
        )
        with contextlib.closing(_bridge.stream(self._source, request)) as messages:
            for message in messages:
                if isinstance(message, list):
                    yield Solution(self._layout, message)
                else:
                    _count_in(message)

    def minimal(
        self,
        name: str,
        most_size: Number = None,
        *,
        limit: Number = None,
        timeout: Seconds = None,
        engine: Engine = "auto",
        certificate: FilePath | None = None,
        no_objective: bool = False,
    ) -> Generator[MinimalSet, None, None]:
        """Yields each subset-minimal set of ones in the Boolean variable or matrix `name`, smaller sets first.

        It is as lazy as `solutions`. If it is cut short, Undecided says up to which size the list is complete.
        """
        question = {"minimal": name, "most_size": most_size, "no_objective": no_objective}
        request = self._request(
            "solutions", limit=limit, timeout=timeout, engine=engine, certificate=certificate, **question
        )
        with contextlib.closing(_bridge.stream(self._source, request)) as messages:
            for message in messages:
                if isinstance(message, list):
                    yield MinimalSet(message[0], Solution(self._layout, message[1]))
                else:
                    _count_in(message)

    def count(
        self,
        timeout: Seconds = None,
        *,
        engine: Engine = "auto",
        jobs: Number = None,
        certificate: FilePath | None = None,
        no_objective: bool = False,
    ) -> int:
        """The number of solutions. Raises Undecided if the search is cut short, and ValueError for an objective.

        With `certificate`, a proof of the count is written to that file, which `verify` checks.
        """
        if self._has_objective and not no_objective:
            raise ValueError(
                "the model has an objective, which a count cannot hold. no_objective=True takes the model without it, "
                "and compile(better_than=SCORE) leaves only the solutions that beat a score"
            )
        return _count_in(
            self._ask(
                "count", timeout=timeout, engine=engine, jobs=jobs, certificate=certificate, no_objective=no_objective
            )
        )

    def check(
        self,
        timeout: Seconds = None,
        *,
        all: bool = False,
        limit: SupportsIndex = 1000,
        engines: Sequence[str] | None = None,
        encoding: Encoding = "auto",
        jobs: Number = None,
        add_engines: Sequence[str] = (),
        programs: Mapping[str, FilePath] | None = None,
        minion_flags: Sequence[str] = (),
        dialect: Dialect | None = None,
        format: Format | None = None,
        form: Form | None = None,
        better_than: Score | None = None,
        minimal: str | None = None,
        most_size: Number = None,
    ) -> CheckReport:
        """Has the engines check each other, on up to `limit` solutions or on `all`. The time is for each engine.

        `engines` are by default native, z3 and the `add_engines`, each of which is "NAME=KIND:COMMAND". `programs`
        names executables, as {"minion": path}. With `dialect`, `format`, `form` or `better_than`, SMT solvers get what
        `compile` writes. With `minimal`, the lists of minimal sets are compared.
        """
        try:
            report = self._ask(
                "check",
                timeout=timeout,
                all=all,
                limit=limit,
                engines=None if engines is None else list(engines),
                encoding=encoding,
                jobs=jobs,
                add_engines=list(add_engines),
                programs={name: _path_bytes(path) for name, path in (programs or {}).items()},
                minion_flags=list(minion_flags),
                minimal=minimal,
                most_size=most_size,
                text=_text(dialect=dialect, format=format, form=form, better_than=better_than) or None,
            )
        except Undecided as undecided:
            return CheckReport("undecided", str(undecided), False, [], [])
        answers = [Answer(**answer) for answer in report["engines"]]
        findings = [Finding(**finding) for finding in report["findings"]]
        return CheckReport(report["result"], report["summary"], report["complete"], answers, findings)

    def explain(self, timeout: Seconds = None) -> Explanation:
        """Finds a minimal set of constraints that conflict."""
        try:
            answer = self._ask("explain", timeout=timeout)
        except Undecided as undecided:
            return Explanation("unknown", [], [], False, [], str(undecided))
        for key in ("constraints", "declarations"):
            answer[key] = [SourceLine(**line) for line in answer[key]]
        return Explanation(**answer)

    def verify(
        self,
        path: FilePath,
        timeout: Seconds = None,
        *,
        encoding: Encoding = "auto",
        form: Form = "solving",
        better_than: Score | None = None,
        no_objective: bool = False,
    ) -> Verification:
        """Judges a certificate, or a solver's saved answer. Raises ValueError if it is damaged or cut short.

        The answer to a CNF needs the keywords that this was compiled with.
        """
        text = _text(form=form, better_than=better_than)
        found = self._ask(
            "verify", path=_path_bytes(path), timeout=timeout, encoding=encoding, text=text, no_objective=no_objective
        )
        return Verification(**{**found, "count": int(found["count"], 16)})

    def prove(self, folder: FilePath, timeout: Seconds = None, *, all: bool = False) -> Proof:
        """Writes a certificate of an UNSAT, an optimum, or `all` solutions into `folder`. It needs CaDiCaL."""
        answer = self._ask("prove", path=_path_bytes(folder), timeout=timeout, all=all)
        kept = answer.pop("unchecked")
        return Proof(solution=self._solution(answer.pop("values")), unchecked=kept and Path(folder, kept), **answer)

    def _request(self, command: str, **arguments: Any) -> dict[str, Any]:  # noqa: ANN401  They are JSON.
        # NumPy's numbers are no `int` or `float`, and so no JSON.
        for key in ("limit", "jobs"):
            if hasattr(arguments.get(key), "__index__"):
                arguments[key] = operator.index(arguments[key])
        if hasattr(arguments.get("timeout"), "__float__"):
            arguments["timeout"] = float(arguments["timeout"])
        if arguments.get("timeout") == math.inf:
            del arguments["timeout"]
        if (certificate := arguments.pop("certificate", None)) is not None:
            arguments["certificate"] = _path_bytes(certificate)
        return {"command": command, "name": self._name, **arguments}

    def _ask(self, command: str, **arguments: object) -> dict[str, Any]:
        return _bridge.ask(self._source, self._request(command, **arguments))

    def _solution(self, values: list[int] | None) -> Solution | None:
        return None if values is None else Solution(self._layout, values)


def _path_bytes(path: FilePath) -> list[int]:
    return list(os.fsencode(path))


def _text(better_than: Score | None, **options: object) -> dict[str, object]:
    """The options of `compile` that have been given."""
    if better_than is not None:
        terms: Any = better_than if hasattr(better_than, "__len__") else [better_than]
        options["better_than"] = [operator.index(term) for term in terms]
    return {key: value for key, value in options.items() if value is not None}


def _count_in(ending: dict[str, Any]) -> int:
    count = int(ending["count"], 16)
    if ending["undecided"] is not None:
        raise Undecided(ending["undecided"], count, ending["complete_up_to"])
    return count
