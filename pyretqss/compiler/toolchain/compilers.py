"""The system's C compiler and the packaged one, behind one interface."""

from __future__ import annotations

import contextlib
import functools
import importlib.util
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyretqss.base.cache import cache_folder, cached_file, digest
from pyretqss.base.platforms import HOST, Platform, ToolGroup, glibc_version
from pyretqss.base.progress import long_stage
from pyretqss.errors import ToolError

OLDEST_GLIBC = "2.17"
OLDEST_MACOS = "11.0"
PACKAGED = "ziglang"  # the package, and the value of CC that asks for it
INSTALL_PACKAGED = "Install pyretqss again with its extra [compiler], or with [all]"
_NEWEST_GLIBC = "2.39"  # the packaged compiler knows this one, and later ones hold all of it
_LINES_SHOWN = 15
_SYSTEM_FIRST = Path(__file__).with_name("system_first.c")


class CompileError(ToolError):
    """`output` is all that the compiler said."""

    def __init__(self, output: str) -> None:
        self.output = output
        self.excerpt = "\n".join(
            [line for line in output.splitlines() if line.strip()][:_LINES_SHOWN]
        )
        super().__init__(f"the C compiler failed:\n{self.excerpt}")


def users_flags() -> list[str]:
    return _split("PYRETQSS_CFLAGS")


def _split(variable: str) -> list[str]:
    text = os.environ.get(variable, "")
    try:
        return shlex.split(text.replace("\\", "\\\\") if HOST.system == "windows" else text)
    except ValueError as error:
        raise ToolError(f"the variable {variable} cannot be read: {error}.") from None


@dataclass(frozen=True)
class Compiler:
    """A driver like gcc's. Each step works in its output's folder, and may leave files there."""

    command: tuple[str, ...]
    platform: Platform = HOST

    @property
    def identity(self) -> str:
        """Changes when another compiler, or another version of it, takes its place."""
        program = Path(shutil.which(self.command[0]) or self.command[0]).stat()
        return digest(*self.command, str(program.st_size))

    def _environment(self, folder: Path) -> dict[str, str]:
        return {**os.environ, "LC_ALL": "C"}

    def _run(self, tools: ToolGroup, folder: Path, *command: str | Path) -> bytes:
        try:
            done = tools.run(command, folder, self._environment(folder))
        except OSError as error:
            raise ToolError(f"cannot run {command[0]}: {error.strerror or error}.") from None
        if done.returncode:
            said = os.fsdecode(done.stderr).strip()
            raise CompileError(said or f"{command[0]} ended with status {done.returncode}")
        return done.stdout

    def _flags(self, flags: Sequence[str]) -> list[str]:
        is_windows = self.platform.system == "windows"
        return [*([] if is_windows else ["-fPIC", "-pthread"]), *flags]

    def preprocess(
        self, tools: ToolGroup, source: Path, flags: Sequence[str], folder: Path
    ) -> bytes:
        return self._run(tools, folder, *self.command, *self._flags(flags), "-E", "-P", source)

    def compile(self, tools: ToolGroup, source: Path, flags: Sequence[str], output: Path) -> Path:
        command = (*self.command, *self._flags(flags), "-c")
        self._run(tools, output.parent, *command, source, "-o", output.name)
        return output

    def archive(self, tools: ToolGroup, objects: Sequence[Path], output: Path) -> None:
        # By their names alone, since Windows limits the length of a command.
        for each in objects:
            shutil.copyfile(each, output.parent / each.name)
        names = (each.name for each in objects)
        self._run(tools, output.parent, *self._archiver(), output.name, *names)

    def _archiver(self) -> tuple[str, ...]:
        return (*(_split("AR") or ["ar"]), "rcs")

    def link(self, tools: ToolGroup, arguments: Sequence[str | Path], output: Path) -> None:
        """A program, or with `-shared` a library."""
        system = {
            "darwin": ["-Wl,-dead_strip"],
            "windows": ["-Wl,--gc-sections"],
        }.get(self.platform.system, ["-pthread", "-lm", "-Wl,--gc-sections", "-Wl,--no-undefined"])
        self._run(tools, output.parent, *self.command, *arguments, *system, "-o", output.name)
        if not output.exists():
            raise CompileError(f"{self.command[0]} wrote no file")

    def hiding(self, archive: Path, folder: Path) -> list[str]:
        """Flags with which an ELF library does not export what it takes from `archive`."""
        return ["-Wl,--exclude-libs,ALL"]

    def find_system_library(self, tools: ToolGroup, file: str, folder: Path) -> Path | None:
        said = self._run(tools, folder, *self.command, f"-print-file-name={file}").strip()
        path = Path(os.fsdecode(said))
        return path if path.is_absolute() and path.is_file() else None


@dataclass(frozen=True)
class PackagedCompiler(Compiler):
    """`zig cc`: clang and lld, with the headers and the C library of every platform."""

    def _environment(self, folder: Path) -> dict[str, str]:
        # Its local cache would keep a copy of every object, so that goes with the scratch folder.
        return {
            "ZIG_GLOBAL_CACHE_DIR": str(cache_folder("zig")),
            **super()._environment(folder),
            "ZIG_LOCAL_CACHE_DIR": str(folder / "zig"),
        }

    def _flags(self, flags: Sequence[str]) -> list[str]:
        # These undo the ways in which it differs from gcc. Apple's ARM needs the frame pointer.
        usual = ["-g0", "-UNDEBUG", "-Wno-date-time", "-fno-sanitize=undefined"]
        usual += ["-fomit-frame-pointer"] * (self.platform.system != "darwin")
        return super()._flags([*usual, *flags])

    def _archiver(self) -> tuple[str, ...]:
        kind = "darwin" if self.platform.system == "darwin" else "gnu"
        return (self.command[0], "ar", f"--format={kind}", "rcs")

    def link(self, tools: ToolGroup, arguments: Sequence[str | Path], output: Path) -> None:
        self._link(tools, [*arguments, self._prepared(tools)], output)

    def _link(self, tools: ToolGroup, arguments: Sequence[str | Path], output: Path) -> None:
        # It builds the platform's C library anew for each choice of these two flags.
        super().link(tools, [*arguments, "-O2", "-s"], output)

    def _prepared(self, tools: ToolGroup) -> Path:
        """The object that each link takes. Making it has the platform's C library built."""
        text = _SYSTEM_FIRST.read_bytes() if "linux-gnu" in self.command[-1] else b"\n"

        def prepare(output: Path) -> None:
            source = output.with_name("first.c")
            source.write_bytes(text)
            with long_stage(f"Preparing the C compiler for {self.platform.name}, once"):
                self.compile(tools, source, ["-O2"], output)
                trial = output.with_name(f"trial{self.platform.shared_suffix}")
                self._link(tools, ["-shared", output], trial)

        return cached_file("objects", f"{digest(self.identity, text)}.o", prepare)

    def hiding(self, archive: Path, folder: Path) -> list[str]:
        # It lacks --exclude-libs. An archive starts with an index: a count, offsets and names.
        with archive.open("rb") as file:
            index = file.read(int(file.read(68)[56:66]))
        count = int.from_bytes(index[:4])
        names = index[4 + 4 * count :].split(b"\0")[:count]
        (folder / "hidden").write_bytes(b'{ local: "%s"; };' % b'"; "'.join(names))
        return ["-Wl,--version-script=hidden", "-Wl,--undefined-version"]

    def find_system_library(self, tools: ToolGroup, file: str, folder: Path) -> Path | None:
        folders = ("/usr/local/lib", f"/usr/lib/{HOST.machine}-linux-gnu", "/usr/lib64", "/usr/lib")
        return next((path for each in folders if (path := Path(each, file)).is_file()), None)


def _packaged(platform: Platform, glibc: str) -> Compiler | None:
    package = importlib.util.find_spec(PACKAGED)
    if not package or not package.origin:
        return None
    program = Path(package.origin).with_name("zig.exe" if HOST.system == "windows" else "zig")
    system = {
        "linux": f"linux-gnu.{glibc}" if glibc else "linux-musl",
        "windows": "windows-gnu",
        "darwin": f"macos.{OLDEST_MACOS}",
    }.get(platform.system, platform.system)
    return PackagedCompiler(
        (str(program), "cc", "-target", f"{platform.machine}-{system}"), platform
    )


@functools.cache
def _has_apples_tools() -> bool:
    """Without them, /usr/bin/cc on macOS only offers to install them."""
    with contextlib.suppress(OSError):
        return not subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode
    return False


def _system_compilers() -> Iterator[str]:
    # Those of Windows differ in their C libraries, so there only CC chooses one.
    for name in () if HOST.system == "windows" else ("cc", "gcc", "clang"):
        path = shutil.which(name)
        if path and (HOST.system != "darwin" or path != f"/usr/bin/{name}" or _has_apples_tools()):
            yield os.path.abspath(path)


def local_compiler() -> Compiler:
    """For this machine: the one that CC names, or the system's, or the packaged one."""
    chosen = _split("CC")
    if chosen and chosen != [PACKAGED]:
        if path := shutil.which(chosen[0]):
            return Compiler((os.path.abspath(path), *chosen[1:]))
        missing = f"the C compiler {chosen[0]!r} that CC names was not found. Mend or unset CC"
    elif not chosen and (path := next(_system_compilers(), None)):
        return Compiler((path,))
    else:
        glibc = min(glibc_version(), _NEWEST_GLIBC, key=lambda text: (len(text), text))
        if compiler := _packaged(HOST, glibc):
            return compiler
        missing = f"no C compiler was found. {INSTALL_PACKAGED}, or install gcc, or set CC"
    raise ToolError(f"{missing}, or run with --backend python.")


def cross_compiler(platform: Platform) -> Compiler:
    """For any machine of a platform, however old its C library."""
    if compiler := _packaged(platform, OLDEST_GLIBC):
        return compiler
    raise ToolError(
        f"building for {platform.name} needs the package {PACKAGED}. {INSTALL_PACKAGED}."
    )
