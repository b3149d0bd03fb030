"""Runs the `minion2smt` executable for one request. Its side is `src/cli/bridge/`."""

import contextlib
import functools
import importlib.metadata
import json
import os
import shutil
import subprocess
import sysconfig
from collections.abc import Generator
from pathlib import Path
from typing import Any

from ._errors import Error, ModelError, Undecided

_NAME = "minion2smt" + (sysconfig.get_config_var("EXE") or "")
# Seconds for which a process that writes files may tidy up, before it is killed.
_GRACE = 0.2


_chosen: Path | None = None


def use_executable(path: str | os.PathLike[str] | None) -> None:
    """Has every later call run this `minion2smt`, as one built from source. None goes back to the default.

    The default is what the environment variable MINION2SMT names, or else the one that came with this package.
    """
    global _chosen
    _chosen = None if path is None else _located(os.fspath(path))


def _located(name: str) -> Path:
    found = shutil.which(name)
    if found is None:
        raise Error(f"{name} is no executable")
    return Path(found).absolute()


def _executable() -> Path:
    named = os.environ.get("MINION2SMT")
    return _chosen or (_located(named) if named else _installed())


@functools.cache
def _installed() -> Path:
    """The one that was installed with this package. One on PATH might be of another version."""
    package = Path(__file__).parent
    # The first is where `pip install --target` puts it.
    places = [package.parent / "bin" / _NAME]
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        places += [Path(file.locate()) for file in importlib.metadata.files("minion2smt") or [] if file.name == _NAME]
    places.append(Path(sysconfig.get_path("scripts")) / _NAME)
    for place in places:
        if place.is_file():
            return place
    raise Error(f"the executable {_NAME} was not installed with the package; use pip again, or set MINION2SMT")


def _raise_any_error(ending: dict[str, Any]) -> None:
    error = ending.get("error")
    if error is None:
        return
    if error["kind"] == "model":
        raise ModelError(error["text"], error["line"], error["column"], error["message"])
    if error["kind"] == "undecided":
        raise Undecided(error["text"])
    raise (ValueError if error["kind"] == "value" else Error)(error["text"])


def _end(process: subprocess.Popen[bytes]) -> None:
    try:
        process.terminate()
        # At the end of its input it removes its temporary files, however busy it is.
        with contextlib.suppress(OSError):
            if process.stdin:
                process.stdin.close()
        process.wait(_GRACE)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
        for pipe in (process.stdin, process.stdout, process.stderr):
            with contextlib.suppress(OSError):
                if pipe:
                    pipe.close()


def stream(text: bytes, request: dict[str, Any]) -> Generator[Any, None, None]:
    """Yields each solution's values, and at last the object that ends the answer. Closing it ends the process.

    Raises Undecided if the process dies, as it may for lack of memory.
    """
    heading = json.dumps({**request, "length": len(text)}, allow_nan=False).encode() + b"\n"
    pipe = subprocess.PIPE
    # In a session of its own, so that Ctrl-C reaches only the interpreter.
    process = subprocess.Popen([_executable(), "bridge"], stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
    try:
        assert process.stdin and process.stdout and process.stderr
        # If it has refused the request already, its answer says why.
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(heading + text)
            process.stdin.flush()
        for line in process.stdout:
            if not line.endswith(b"\n"):
                break
            message = json.loads(line)
            if isinstance(message, dict):
                process.wait()
                _raise_any_error(message)
                yield message
                return
            yield message
        last_words = process.stderr.read().decode(errors="replace").strip()
        raise Undecided(last_words or f"minion2smt ended with status {process.wait()}")
    finally:
        _end(process)


def ask(text: bytes, request: dict[str, Any]) -> dict[str, Any]:
    """The answer to a request that streams no solutions."""
    with contextlib.closing(stream(text, request)) as messages:
        ending: dict[str, Any] = next(messages)
        return ending
