"""What the methods of `Model` return."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ._solution import Solution

Proved = Literal["unsat", "optimal", "complete", "count", "minimal"]
Status = Literal["sat", "unsat", "optimal", "unknown"]


@dataclass(frozen=True)
class Result:
    """What `Model.solve` found. Only the status "unsat" says that there is no solution."""

    status: Status
    solution: Solution | None
    """With an objective, the best one found."""
    objective: list[int] | None
    """That solution's score, one number for each term. It is the optimum only if the status is "optimal"."""
    bound: list[int] | None
    """A score that no solution beats, if one has been proved."""
    undecided: str | None
    """Why the search ended early, or no certificate was written that was asked for."""
    proved: Proved | None = None
    """What its certificate proves, beyond that the solution is one."""
    fallback: str | None = None
    """Why the native solver answered alone, if it did."""

    def __bool__(self) -> bool:
        raise TypeError("a Result has no truth value, since it may be undecided; look at .status")


@dataclass(frozen=True)
class MinimalSet:
    """One of the sets that `Model.minimal` yields."""

    flags: list[str]
    """The flags that are set, by their aliases where they have any."""
    solution: Solution
    """A solution in which just those are set."""


@dataclass(frozen=True)
class Answer:
    """What one engine said in a cross-check."""

    engine: str
    status: Status
    complete: bool
    """Whether it exhausted the search space."""
    count: int
    objective: list[int] | None
    undecided: str | None
    seconds: float
    outcome: Literal["answered", "refused", "timed_out", "failed", "stepped_aside"] = "answered"


@dataclass(frozen=True)
class Finding:
    """One fault of one engine."""

    engine: str
    kind: Literal["invented", "missed", "repeated", "crashed", "misreported", "misordered", "weak", "slow"]
    witness: str | None
    """The assignment that shows it, as "x=1 y=2"."""
    detail: str | None
    mode: str | None = None
    """How a Minion was run, such as "with -restarts", unless that was with -findallsols."""


@dataclass(frozen=True)
class CheckReport:
    """What `Model.check` found."""

    result: Literal["agree", "disagree", "undecided"]
    summary: str
    complete: bool
    """Whether two engines exhausted the search space, so that everything was compared."""
    engines: list[Answer]
    findings: list[Finding]


@dataclass(frozen=True)
class SourceLine:
    """A statement of a model, and the line on which it starts."""

    line: int
    text: str


@dataclass(frozen=True)
class Explanation:
    """What `Model.explain` found. It has constraints only if the status is "unsat"."""

    status: Status
    constraints: list[SourceLine]
    """They have no solution together."""
    declarations: list[SourceLine]
    minimal: bool
    """Whether each constraint was shown to be needed."""
    engines: list[str]
    """Those that found the constraints to have no solution."""
    undecided: str | None
    unconfirmed: str | None = None
    """Why Z3 has not confirmed that, if it has not."""


@dataclass(frozen=True)
class Verification:
    """What `Model.verify` found."""

    valid: bool
    """Whether a certificate holds. Of any other answer, whether it has a solution and all are right."""
    count: int
    """How many are right, or the count that a certificate proves."""
    wrong: int
    faults: list[str]
    """In words, what each wrong one breaks."""
    objective: list[int] | None
    """The best score among the right ones."""
    repeated: int | None
    """How many have come before. None if not all could be compared."""
    undecided: str | None
    passed_over: int = 0
    """How many lines were known to hold no value."""
    proved: Proved | None = None
    """What a certificate proves, beyond that its solutions are right."""
    notes: list[str] = field(default_factory=list)
    """What else a reader should know, such as that a score has not been shown to be the best."""
    complete_up_to: int | None = None
    """For a certificate of minimal sets, the size up to which it proves them."""


@dataclass(frozen=True)
class Proof:
    """What `Model.prove` found. There is a certificate if the status is "unsat", "optimal" or "complete"."""

    status: Literal["unsat", "optimal", "complete", "sat", "disputed", "undecided"]
    solution: Solution | None
    count: int
    """How many solutions were listed."""
    checked: bool
    """Whether a proof checker has accepted the certificate."""
    reason: str | None
    """Why it is disputed or undecided."""
    unchecked: Path | None = None
    """The folder in which a finished proof was kept, since no checker gave a verdict."""
