"""Finding omc, running scripts in it, and shortening what it says."""

from __future__ import annotations

import functools
import importlib.util
import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pyretqss.base.platforms import is_root
from pyretqss.errors import ToolError

_MESSAGES = "messages.txt"
_FINISHED = "finished"
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
_PLACE = r"\[(?P<file>[^\n]*?):(?P<line>\d+):\d+-\d+:\d+:\w+\] "
_MESSAGE = re.compile(rf"^(?:{_PLACE})?(?P<level>Error|Warning|Notification): ", re.MULTILINE)
_C_FAULT = re.compile(r"error:|undefined reference|cannot find|not found|No such file")
_MOST_ERRORS = 3
_LONGEST_ERROR = 400


def find_omc() -> Path | None:
    """The omc of `OPENMODELICAHOME`, or else the one on the search path."""
    found = _omc_as_named()
    return found.resolve() if found else None


def _omc_as_named() -> Path | None:
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=Path(home, "bin"))) or shutil.which("omc")
    return Path(found).absolute() if found else None


def require_omc() -> Path:
    if omc := find_omc():
        return omc
    raise ToolError(
        "omc, the compiler of OpenModelica, was not found. Install it from openmodelica.org, and "
        "put it on PATH or set OPENMODELICAHOME. Or leave out --backend openmodelica."
    )


@functools.cache
def version_of(omc: Path) -> str:
    done = subprocess.run([omc, "--version"], capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ToolError(f"{omc} does not start: {done.stderr.strip()[:_LONGEST_ERROR]}")
    return done.stdout.strip()


def quoted(text: str | Path) -> str:
    """A Modelica string literal."""
    return f'"{str(text).translate(_ESCAPES)}"'


def run_script(statements: Sequence[str], folder: Path) -> str:
    """Run statements in a new omc that works in `folder`, and give its messages."""
    omc = require_omc()
    lines = ['setCommandLineOptions("-d=newInst")', f"cd({quoted(folder)})"]
    for statement in statements:
        # As an argument, getErrorString() would lose the messages.
        lines += [statement, "said := getErrorString()", f'writeFile("{_MESSAGES}", said, true)']
    lines.append(f'writeFile("{_FINISHED}", "")')
    script = folder / "script.mos"
    script.write_text("".join(f"{line};\n" for line in lines), "utf-8", "surrogateescape")
    messages, finished = folder / _MESSAGES, folder / _FINISHED
    for earlier in (messages, finished):
        earlier.unlink(missing_ok=True)
    # OMPython starts only what is named HOME/bin/omc, which may be a link to the program.
    homes = [each.parents[1] for each in (omc, _omc_as_named()) if each and each.match("bin/omc")]
    try:
        is_served = homes and can_serve()
        output = _through_ompython(homes[0], script) if is_served else _directly(omc, script)
    except OSError as error:
        raise ToolError(f"{omc} does not start: {error.strerror or error}") from None
    if not finished.exists():
        said = " ".join(output.split())[-_LONGEST_ERROR:]
        raise ToolError(
            f"omc ended before its work was done: {said or 'it gave no reason'}\n"
            "If it ran out of memory, use fewer particles, or leave out --backend openmodelica."
        )
    return messages.read_text("utf-8", "replace")


def can_serve() -> bool:
    """Whether OMPython can be used. It needs omc as a server, which omc refuses to root."""
    return not is_root() and importlib.util.find_spec("OMPython") is not None


def _through_ompython(home: Path, script: Path) -> str:
    import OMPython

    # OMPython would wait for minutes on an omc that has died, and shows its process only privately.
    class Session(OMPython.OMCSessionLocal):
        def _timeout_loop(self, *args: Any, **options: Any) -> Iterator[bool]:
            for is_waiting in super()._timeout_loop(*args, **options):
                if self._omc_process and self._omc_process.poll() is not None:
                    said = " ".join(self.get_log().split())[-_LONGEST_ERROR:]
                    raise OMPython.OMSessionException(said or "it gave no reason")
                yield is_waiting

    answers: list[object] = []

    def ask() -> None:
        try:
            answers.append(session.sendExpression(f"runScript({quoted(script)})", parsed=False))
        except OMPython.OMSessionException as error:
            answers.append(error)

    try:
        session = Session(omhome=home)
    except OMPython.OMSessionException as error:
        raise ToolError(f"OMPython could not start {home / 'bin' / 'omc'}: {error}") from None
    server, asking = session._omc_process, threading.Thread(target=ask, daemon=True)
    assert server is not None
    asking.start()
    try:
        while asking.is_alive() and server.poll() is None:
            asking.join(0.1)
    finally:
        if not answers:
            server.kill()
    return str(answers[0] if answers else session.get_log())


def _directly(omc: Path, script: Path) -> str:
    done = subprocess.run(
        [omc, "--locale=C", script.name], cwd=script.parent, capture_output=True, check=False
    )
    return (done.stdout + done.stderr).decode("utf-8", "replace")


def errors_in(messages: str) -> list[str]:
    """The first few errors, each on a line that starts with its file and line if it has them."""
    starts = list(_MESSAGE.finditer(messages))
    ends = [start.start() for start in starts[1:]] + [len(messages)]
    errors = []
    for start, end in zip(starts, ends, strict=False):
        if start["level"] == "Error":
            lines = messages[start.end() : end].splitlines()
            if "Build log:" in lines[0]:
                faults = [line for line in lines if _C_FAULT.search(line)] or lines[-1:]
                lines = ["the C code does not build:", faults[0]]
            is_real = start["file"] and os.path.isfile(start["file"])
            place = f"{start['file']}:{start['line']}: " if is_real else ""
            errors.append(place + " ".join(" ".join(lines).split())[:_LONGEST_ERROR])
    return list(dict.fromkeys(errors))[:_MOST_ERRORS]
