"""The platforms that binaries are built for, and all that Python does differently on each."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import platform
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyretqss.errors import ToolError


@dataclass(frozen=True)
class Platform:
    """A processor and an operating system, named as in FMI 3."""

    machine: str
    system: str

    @property
    def name(self) -> str:
        return f"{self.machine}-{self.system}"

    @property
    def shared_suffix(self) -> str:
        return {"windows": ".dll", "darwin": ".dylib"}.get(self.system, ".so")

    @property
    def modelica_folder(self) -> str:
        """Its part of `Resources/Library`. The standard names x86 alone; the rest is as in omc."""
        if self.machine != "x86_64":
            return self.name
        return "win64" if self.system == "windows" else f"{self.system}64"

    def fmi_folder(self, version: int) -> str:
        """Its part of an FMU's `binaries`."""
        return self.modelica_folder if version == 2 else self.name

    def shared_library(self, name: str) -> str:
        """The file that a linker looks for under `name`."""
        return ("" if self.system == "windows" else "lib") + name + self.shared_suffix


PLATFORMS = (
    Platform("x86_64", "linux"),
    Platform("aarch64", "linux"),
    Platform("x86_64", "windows"),
    Platform("aarch64", "darwin"),
    Platform("x86_64", "darwin"),
)


def _host() -> Platform:
    if sys.platform == "win32":
        # On an ARM processor, Python may itself be x86-64 under emulation.
        return Platform("aarch64" if "(ARM64)" in sys.version else "x86_64", "windows")
    else:
        machine = os.uname().machine
        return Platform({"arm64": "aarch64", "amd64": "x86_64"}.get(machine, machine), sys.platform)


HOST = _host()


def choose(names: str | Iterable[str] | None) -> tuple[Platform, ...]:
    """The platforms that a user named, each once. One text may hold several."""
    known = {each.name: (each,) for each in PLATFORMS} | {"all": PLATFORMS}
    chosen: list[Platform] = []
    for text in [names] if isinstance(names, str) else names or ():
        for name in str(text).replace(",", " ").split() or [""]:
            if name.lower() not in known:
                raise ToolError(f"There is no platform {name!r}. Choose from {', '.join(known)}.")
            chosen += known[name.lower()]
    return tuple(dict.fromkeys(chosen))


# This machine.


@functools.cache
def processor_identity() -> str:
    """Differs between x86-64 processors that differ in features. Empty where it cannot be told."""
    if HOST.machine != "x86_64":
        return ""
    if HOST.system == "windows":
        return os.environ.get("PROCESSOR_IDENTIFIER", "")
    with contextlib.suppress(OSError), open("/proc/cpuinfo", "rb") as lines:
        return next((line.decode("ascii") for line in lines if line.startswith(b"flags")), "")
    return ""


@functools.cache
def glibc_version() -> str:
    """Like "2.36", or empty without glibc."""
    name, version = platform.libc_ver() if HOST.system == "linux" else ("", "")
    return version if name == "glibc" else ""


def processor_count() -> int:
    """The cores that this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    else:
        return os.cpu_count() or 1


def is_root() -> bool:
    if sys.platform == "win32":
        return False
    else:
        return os.geteuid() == 0


def return_free_memory() -> None:
    """glibc keeps freed arrays of up to 32 MB for itself, which adds up after a large job."""
    if glibc_version():
        ctypes.CDLL(None).malloc_trim(0)


def lock_file(descriptor: int, *, wait: bool) -> bool:
    """Holds a file until it is closed. False if another does; true where there are no locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


# Processes.


def limit_this_process(seconds: int | None = None, memory: int | None = None) -> None:
    """Leave no core dump, and end at a processor time or a number of bytes. Windows sets none."""
    if sys.platform != "win32":
        import resource

        limits = {
            resource.RLIMIT_CORE: 0,
            resource.RLIMIT_CPU: seconds,
            resource.RLIMIT_DATA: memory,
        }
        for kind, limit in limits.items():
            soft, hard = resource.getrlimit(kind)
            if limit is not None and (soft == resource.RLIM_INFINITY or limit < soft):
                with contextlib.suppress(ValueError, OSError):  # macOS refuses a limit on data
                    resource.setrlimit(kind, (limit, hard))


def ran_out_of_time(status: int) -> bool:
    """Whether a process ended at the time that `limit_this_process` set."""
    if sys.platform == "win32":
        return False
    else:
        return status == -signal.SIGXCPU


def crash_of(status: int) -> str | None:
    """The signal or the exception that ended a process, if one did."""
    if sys.platform == "win32":
        return f"exception {status:#x}" if status >= 0xC0000000 else None
    else:
        return signal.strsignal(-status) if status < 0 else None


def own_process_group() -> dict[str, Any]:
    """Options of `Popen` that keep the terminal's Ctrl-C from the child."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        return {"process_group": 0}


def interrupt_main_thread() -> None:
    """As Ctrl-C does."""
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)  # `os.kill` would end the process at once
    else:
        os.kill(os.getpid(), signal.SIGINT)


class ToolGroup:
    """A context in which threads run programs. None of those, or of their children, outlives it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._guard: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def __enter__(self) -> ToolGroup:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._is_closed = True
            if sys.platform == "win32":
                for tool in self._running:
                    command = ["taskkill", "/T", "/F", "/PID", str(tool.pid)]
                    with contextlib.suppress(OSError):
                        subprocess.run(command, capture_output=True, check=False)
                    tool.kill()
            elif self._guard:
                with contextlib.suppress(OSError):
                    os.killpg(self._guard.pid, signal.SIGTERM)
                self._guard.communicate()

    def _joining(self) -> dict[str, Any]:
        if sys.platform == "win32":
            return {}
        else:
            # The guard leads the group, and ends it if this process is killed and its pipe closes.
            self._guard = self._guard or subprocess.Popen(
                ["/bin/sh", "-c", "read line; kill -s TERM 0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
            return {"process_group": self._guard.pid}

    def run(
        self,
        command: Sequence[str | Path],
        cwd: Path | None = None,
        env: Mapping[str, str] | None = None,
    ) -> subprocess.CompletedProcess[bytes]:
        with self._lock:
            if self._is_closed:
                raise ToolError(f"{command[0]} was not started, since its work was given up.")
            tool = subprocess.Popen(
                command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                stderr=subprocess.PIPE, **self._joining(),
            )  # fmt: skip
            self._running.add(tool)
        try:
            output, errors = tool.communicate()
        except BaseException:
            self.__exit__()
            with tool:
                raise
        with self._lock:
            self._running.discard(tool)
        return subprocess.CompletedProcess(command, tool.returncode, output, errors)


# Shared libraries.


def open_library(path: Path, beside: Iterable[Path] = ()) -> int:
    """The system's handle. On Windows, the libraries that it needs may lie in the folders `beside`.

    ctypes takes any path that the file system does, whatever the locale; cffi does not.
    """
    with _searching(beside):
        return ctypes.CDLL(str(path))._handle


@contextlib.contextmanager
def _searching(folders: Iterable[Path]) -> Iterator[None]:
    with contextlib.ExitStack() as added:
        if sys.platform == "win32":
            for folder in folders:
                added.enter_context(os.add_dll_directory(str(folder)))
        yield


def close_library(handle: int) -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.FreeLibrary(ctypes.c_void_p(handle))
    else:
        ctypes.CDLL(None).dlclose(ctypes.c_void_p(handle))


def is_library_open(path: Path) -> bool:
    """Whether the loader would give a library that it holds already, in place of this file."""
    if sys.platform == "win32":
        return bool(ctypes.windll.kernel32.GetModuleHandleW(path.name))
    else:
        try:
            close_library(ctypes.CDLL(str(path), os.RTLD_NOLOAD)._handle)
        except OSError:
            return False
        return True
