"""What the manual shows of the package keeps working."""

import dataclasses
import inspect
from collections.abc import Mapping

import minion2smt
import pytest
from minion2smt import Error, Model, ModelError, Solution, Undecided

FIELDS = {
    "Answer": "engine status complete count objective undecided seconds",
    "CheckReport": "result summary complete engines findings",
    "Explanation": "status constraints declarations minimal engines undecided",
    "Finding": "engine kind witness detail",
    "Proof": "status solution count checked reason",
    "Result": "status solution objective bound undecided",
    "SourceLine": "line text",
    "Verification": "valid count wrong faults objective repeated undecided",
}

REQUIRED = inspect.Parameter.empty
ENGINE_AND_JOBS = {"engine": "auto", "jobs": None}

# The positional parameters in their order, and then those that are given by keyword. Each has its default.
METHODS = {
    "load": ({"path": REQUIRED}, {}),
    "parse": ({"text": REQUIRED}, {}),
    "compile": ({"encoding": "auto"}, {"dialect": "standard"}),
    "solve": ({"timeout": None}, ENGINE_AND_JOBS),
    "solutions": ({"limit": None}, {"timeout": None, **ENGINE_AND_JOBS}),
    "count": ({"timeout": None}, ENGINE_AND_JOBS),
    "check": (
        {"timeout": None},
        # `None` stands for native and z3.
        {"all": False, "limit": 1000, "engines": None, "encoding": "auto", "jobs": None},
    ),
    "explain": ({"timeout": None}, {}),
    "verify": ({"path": REQUIRED, "timeout": None}, {}),
    "prove": ({"folder": REQUIRED, "timeout": None}, {"all": False}),
}


@pytest.mark.parametrize("name", FIELDS)
def test_a_result_is_still_built_from_its_fields(name):
    fields = FIELDS[name].split()
    result = getattr(minion2smt, name)(*fields)
    assert dataclasses.asdict(result).items() >= {field: field for field in fields}.items()


@pytest.mark.parametrize("name", METHODS)
def test_a_method_still_takes_its_arguments(name):
    positional, by_keyword = METHODS[name]
    signature = inspect.signature(getattr(Model.parse("MINION 3 **EOF**"), name))
    call = signature.bind(*positional, **by_keyword)
    assert call.arguments == {**{parameter: parameter for parameter in positional}, **by_keyword}
    released = positional | by_keyword
    assert {parameter: signature.parameters[parameter].default for parameter in released} == released


def test_the_classes_keep_their_bases():
    assert issubclass(ModelError, Error) and issubclass(ModelError, ValueError)
    assert issubclass(Undecided, Error)
    assert issubclass(Solution, Mapping)
