"""The package as users call it. It must be installed, as `scripts/try-wheel` does."""

import contextlib
import os
import pickle
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import minion2smt
import numpy as np
import pytest
from minion2smt import Error, Model, ModelError, Undecided

ROOT = Path(__file__).resolve().parents[2]
INSTALLED = Path(sys.executable).with_name("minion2smt")


def model(variables: str, constraints: str = "") -> Model:
    return Model.parse(f"MINION 3\n**VARIABLES**\n{variables}\n**CONSTRAINTS**\n{constraints}\n**EOF**\n")


def hard() -> Model:
    """Behind a choice, nothing but search shows that 20 pigeons need 20 holes."""
    pairs = [f"diseq(p[{a}],p[{b}])" for a in range(20) for b in range(a)]
    guarded = " ".join(f"reifyimply({pair},b[{side}])" for pair in pairs for side in range(2))
    return model("BOOL b[2] DISCRETE p[20] {1..19}", f"sumgeq(b,1) {guarded}")


def children(pid: int) -> list[int]:
    found = []
    # A thread, or the whole process, may end while it is read.
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                found += map(int, (task / "children").read_text().split())
    return found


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
        try:
            eventually(lambda: any(is_running(child) and children(child) for child in children(python.pid)))
            started = [pid for child in children(python.pid) for pid in (child, *children(child))]
            python.send_signal(ending)
            assert (b"KeyboardInterrupt" in python.communicate(timeout=60)[1]) == (ending == signal.SIGINT)
        finally:
            # The search never ends, so a failure above would otherwise be a hang.
            python.kill()
    eventually(lambda: not any(map(is_running, started)))


def test_other_threads_run_during_a_search() -> None:
    pigeons = hard()
    results = []
    search = threading.Thread(target=lambda: results.append(pigeons.solve()), daemon=True)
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


def test_numpys_numbers_are_numbers() -> None:
    free = model("BOOL b[4]")
    assert len(list(free.solutions(np.int64(3), timeout=np.float32(60), jobs=np.uint8(1)))) == 3
    assert free.count(np.int32(60)) == 16
    assert free.is_solution({"b": np.array([0, 1, 0, 1])})


def test_a_path_need_not_be_utf_8(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    source, answer = (tmp_path / os.fsdecode(name) for name in (b"caf\xe9.minion", b"caf\xe9.txt"))
    source.write_bytes((ROOT / "fixtures/farmer.minion").read_bytes())
    answer.write_text("started\n4 3\n")
    verification = Model.load(source).verify(answer)
    assert (verification.valid, verification.passed_over) == (True, 1)
    # The checker `rate` cannot take such a path, so only the SAT solver is to be found.
    (tmp_path / "cadical").symlink_to(shutil.which("cadical") or pytest.fail("cadical is missing"))
    monkeypatch.setenv("PATH", str(tmp_path))
    folder = tmp_path / os.fsdecode(b"\xff")
    proof = model("BOOL b", "eq(b,2)").prove(folder)
    assert (proof.status, proof.unchecked) == ("undecided", folder / "unchecked")
    assert (proof.unchecked / "proof.drat").exists()


def test_a_model_and_the_package_say_what_they_are() -> None:
    assert repr(model("BOOL b[4]", "alldiff(b)")) == "<Model 'model.minion': 4 variables, 1 constraints>"
    assert f'version = "{minion2smt.__version__}"' in (ROOT / "Cargo.toml").read_text()


def test_a_solution_knows_the_names_of_aliases() -> None:
    aliased = model("BOOL b DISCRETE x {3..3} ALIAS y = x ALIAS k[2,2] = [[x,5],[!b,b]]", "eq(b,1)")
    solution = aliased.solve().solution
    assert solution == {"b": 1, "x": 3}
    assert (solution["y"], solution["k"], aliased.aliases) == (3, [[3, 5], [0, 1]], {"y": (), "k": (2, 2)})
    assert pickle.loads(pickle.dumps(solution))["y"] == 3


def test_values_can_be_judged_without_a_file() -> None:
    pair = model("DISCRETE v[2] {0..9} BOOL spare ALIAS first = v[0]", "diseq(v[0],v[1]) **SEARCH** VARORDER [v]")
    assert pair.is_solution(pair.solve().solution) and pair.is_solution({"v": [1, 2], "first": 1})
    assert pair.fault({"v": [3, 3]}) == "it breaks line 5: diseq(v[0],v[1])"
    assert not pair.is_solution({"v": [1, 2], "first": 2}) and not pair.is_solution({"v": [1, 2**70]})
    for values in ({"spare": 1}, {"v": [1]}, {"v": [1, 2.5]}, {"v": [1, 2], "w": 0}):
        with pytest.raises(ValueError):
            pair.is_solution(values)


def test_another_executable_can_be_named(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    wrapper = tmp_path / "wrapper"
    wrapper.write_text(f'#!/bin/sh\ntouch "$0.ran"\nexec {shlex.quote(str(INSTALLED))} "$@"\n')
    wrapper.chmod(0o755)
    minion2smt.use_executable(wrapper)
    try:
        assert model("BOOL b").count() == 2 and (tmp_path / "wrapper.ran").exists()
    finally:
        minion2smt.use_executable(None)
    monkeypatch.setenv("MINION2SMT", str(tmp_path / "none"))
    with pytest.raises(Error, match="is no executable"):
        model("BOOL b")


def test_each_form_is_offered() -> None:
    ruler = Model.load(ROOT / "fixtures/golomb-6-shortest.minion")
    assert ":named |better than 17|" in ruler.compile(form="named", better_than=17)
    info = {"status": "sat", "license": "CC0"}
    assert "(set-info :status sat)" in ruler.compile(form="benchmark", info=info, no_objective=True)
    with pytest.raises(ValueError, match="licence"):
        ruler.compile(form="benchmark", no_objective=True)
    assert "\nc p show " in ruler.compile(form="counting", no_objective=True)
    assert ruler.check(form="review", better_than=[12]).result == "agree"
    with pytest.raises(ValueError, match="2 numbers"):
        ruler.compile(better_than=[1, 2])


def test_an_objective_is_kept_or_refused(tmp_path: Path) -> None:
    scored = model("BOOL b[3]", "**SEARCH** MINIMISING b[0]")
    assert "(minimize " in scored.compile()
    for call in (lambda: scored.compile(format="dimacs"), scored.count):
        with pytest.raises(ValueError, match="objective"):
            call()
    assert scored.count(no_objective=True) == 8
    (tmp_path / "answer").write_text("1 0 0\n")
    assert "not been shown to be the best" in scored.verify(tmp_path / "answer").notes[0]


def test_minimal_sets_come_lazily_and_by_name(tmp_path: Path) -> None:
    adder = Model.load(ROOT / "fixtures/full-adder.minion")
    first = next(adder.minimal("broken"))
    assert (first.flags, first.solution["broken"]) == (["xor1"], [1, 0, 0, 0, 0])
    assert len(list(adder.minimal("broken", 2, certificate=tmp_path / "proof"))) == 3
    proof = adder.verify(tmp_path / "proof")
    assert (proof.proved, proof.count, proof.complete_up_to) == ("minimal", 3, 2)
    assert adder.check(minimal="broken").result == "agree"
    with pytest.raises(ValueError, match="no such variable"):
        next(adder.minimal("ab"))


def test_any_solver_is_an_engine() -> None:
    report = model("BOOL b").check(engines=["native", "own"], add_engines=[f"own=minion:'{INSTALLED}' minion"])
    assert [(answer.engine, answer.outcome) for answer in report.engines] == [
        ("native", "answered"),
        ("own", "answered"),
    ]


def test_each_kind_of_answer_gets_a_certificate(tmp_path: Path) -> None:
    path = tmp_path / "certificate"
    pigeons = model("DISCRETE p[4] {1..3}", "alldiff(p)")
    assert pigeons.solve(certificate=path).proved == pigeons.verify(path).proved == "unsat"
    ruler = Model.load(ROOT / "fixtures/golomb-6-shortest.minion")
    with pytest.raises(ValueError, match="another model"):
        ruler.verify(path)
    assert ruler.solve(certificate=path).proved == "optimal"
    assert (ruler.verify(path).proved, ruler.verify(path).objective) == ("optimal", [17])
    orders = model("DISCRETE p[3] {1..3}", "alldiff(p)")
    assert orders.count(certificate=path) == orders.verify(path).count == 6
    path.unlink()
    assert len(list(orders.solutions(certificate=path))) == 6
    assert orders.verify(path).proved == "complete"


def test_a_count_of_any_size_is_proved(tmp_path: Path) -> None:
    bits = Model.parse("MINION 3 **VARIABLES** BOOL b[20000] **EOF**")
    assert bits.count(certificate=tmp_path / "certificate") == 2**20000
    found = bits.verify(tmp_path / "certificate")
    assert found.proved == "count" and found.count == 2**20000


def test_a_limit_leaves_no_certificate(tmp_path: Path) -> None:
    result = hard().solve(0.2, engine="native", certificate=tmp_path / "certificate")
    assert (result.status, result.proved, list(tmp_path.iterdir())) == ("unknown", None, [])
