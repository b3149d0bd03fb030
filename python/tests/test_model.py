"""The package as users call it. It must be installed, as `scripts/try-wheel` does."""

import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import pytest
from minion2smt import Model, ModelError, Undecided

ROOT = Path(__file__).resolve().parents[2]


def model(variables: str, constraints: str = "") -> Model:
    return Model.parse(f"MINION 3\n**VARIABLES**\n{variables}\n**CONSTRAINTS**\n{constraints}\n**EOF**\n")


def hard() -> Model:
    """Nothing but search shows that 20 pigeons need 20 holes."""
    return model("DISCRETE p[20] {1..19}", " ".join(f"diseq(p[{a}],p[{b}])" for a in range(20) for b in range(a)))


def children(pid: int) -> list[int]:
    return [
        int(child) for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]


def is_running(pid: int) -> bool:
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_solution_has_the_models_names_and_shapes() -> None:
    cells = "BOOL none[0] DISCRETE x {-3..-3} DISCRETE m[2,1,3] {0..5}"
    result = model(cells, "alldiff(m) **SEARCH** VARORDER [m] PRINT NONE").solve(engine="native")
    assert (result.status, result.objective, result.undecided) == ("sat", None, None)
    assert result.solution == {"none": [], "x": -3, "m": [[[0, 1, 2]], [[3, 4, 5]]]}


def test_an_optimum_and_an_unsat() -> None:
    best = Model.load(ROOT / "fixtures/golomb-6-shortest.minion").solve()
    assert (best.status, best.objective) == ("optimal", [17])
    none = model("BOOL b", "eq(b,2)").solve()
    assert (none.status, none.solution) == ("unsat", None)


def test_an_invalid_model_has_the_command_lines_diagnostic(tmp_path: Path) -> None:
    path = tmp_path / "bad.minion"
    path.write_text("MINION 3\n**CONSTRAINTS**\n  alldif([1,2])\n**EOF**\n")
    with pytest.raises(ModelError) as raised:
        Model.load(path)
    program = Path(sys.executable).with_name("minion2smt")
    printed = subprocess.run([program, "solve", path], capture_output=True, text=True, check=False).stderr
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.line, error.column, str(error).strip()) == (3, 3, printed.strip())


def test_a_wrong_argument_is_a_value_error() -> None:
    for call in (lambda m: m.solve(engine="fast"), lambda m: m.count(jobs=0), lambda m: m.compile("text")):
        with pytest.raises(ValueError):
            call(model("BOOL b"))


def test_a_time_limit_is_never_taken_for_unsat() -> None:
    result = hard().solve(timeout=0.2)
    assert (result.status, result.undecided) == ("unknown", "the time limit was reached")
    with pytest.raises(TypeError):
        bool(result)
    with pytest.raises(Undecided):
        hard().count(timeout=0.2)
    with pytest.raises(Undecided):
        list(hard().solutions(timeout=0.2))
    assert hard().check(timeout=0.2).result == "undecided"


def test_counts_are_exact_however_large() -> None:
    assert model("BOOL b[20000]").count() == 2**20000
    assert len(list(model("DISCRETE p[5] {1..5}", "alldiff(p)").solutions())) == 120


def test_z3_is_found_with_nothing_on_path(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("PATH", "")
    report = model("DISCRETE p[7] {1..7}", "alldiff(p)").check(all=True)
    assert [(answer.engine, answer.count) for answer in report.engines] == [("native", 5040), ("z3", 5040)]
    assert (report.result, report.complete) == ("agree", True)


def test_a_crash_of_z3_is_undecided(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "z3").write_text("#!/bin/sh\nkill -SEGV $$\n")
    (tmp_path / "z3").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert model("BOOL b").solve(engine="z3").status == "unknown"


def test_explain_verify_and_prove(tmp_path: Path) -> None:
    conflict = model("BOOL a BOOL b", "eq(a,1)\neq(b,1)\neq(a,0)")
    assert [(each.line, each.text) for each in conflict.explain().constraints] == [(5, "eq(a,1)"), (7, "eq(a,0)")]
    pair = model("BOOL b[2]", "sumleq(b,1)")
    proof = pair.prove(tmp_path, all=True)
    assert (proof.status, proof.count) == ("complete", 3)
    assert pair.verify(tmp_path / "solutions.txt").count == 3


def test_no_process_outlives_a_loop_that_was_left() -> None:
    for _ in model("BOOL b[60]").solutions():
        assert children(os.getpid())
        break
    assert not children(os.getpid())


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_interpreter(ending: signal.Signals) -> None:
    script = "import signal, test_model; signal.signal(2, signal.default_int_handler); test_model.hard().solve()"
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parent, stderr=subprocess.PIPE) as python:
        eventually(lambda: any(is_running(child) and children(child) for child in children(python.pid)))
        started = [pid for child in children(python.pid) for pid in (child, *children(child))]
        python.send_signal(ending)
        assert (b"KeyboardInterrupt" in python.communicate()[1]) == (ending == signal.SIGINT)
    eventually(lambda: not any(map(is_running, started)))


def test_other_threads_run_during_a_search() -> None:
    pigeons = hard()
    results = []
    search = threading.Thread(target=lambda: results.append(pigeons.solve()))
    search.start()
    # Only this thread can end that search.
    eventually(lambda: children(os.getpid()))
    os.kill(children(os.getpid())[0], signal.SIGKILL)
    search.join()
    assert results[0].status == "unknown"


def test_the_examples_in_the_manual_run(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(ROOT)
    pages = (ROOT / "docs/python.md").read_text() + (ROOT / "README.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", pages, re.DOTALL)
    assert len(blocks) >= 2
    for block in blocks:
        exec(block, {})  # noqa: S102


def test_the_example_prints_its_sequence() -> None:
    printed = subprocess.check_output([sys.executable, ROOT / "examples/latin_squares.py", "5"], text=True)
    assert printed == "1, 1, 1, 4, 56\n"
