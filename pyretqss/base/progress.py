"""A progress bar for long work, on standard error if that is a terminal, or in a notebook."""

from __future__ import annotations

import contextlib
import contextvars
import sys
import threading
from collections.abc import Callable, Iterator

_QUIET_SECONDS = 0.4
_REFRESH_SECONDS = 0.1
_WIDTH = 30
_current: contextvars.ContextVar[ProgressBar | None] = contextvars.ContextVar("bar", default=None)


def _is_in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class ProgressBar:
    """A context manager. Its own thread asks how far the work is, so the work needs no hooks."""

    def __init__(self, is_wanted: bool = True) -> None:
        self._stage: tuple[str, Callable[[], float] | None] = ("", None)
        self._done = threading.Event()
        self._is_wanted = is_wanted
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._is_shown = is_wanted and (is_terminal or _is_in_notebook())
        # A kernel finds the cell of a thread's output in its context.
        draw = self._write if _is_in_notebook() else self._draw
        self._thread = threading.Thread(
            target=contextvars.copy_context().run, args=(draw,), daemon=True
        )

    def show(self, label: str, fraction: Callable[[], float] | None = None) -> None:
        """Begin a stage. Without `fraction`, its length is unknown."""
        self._stage = (label, fraction)

    def __enter__(self) -> ProgressBar:
        self._outer = _current.get()
        _current.set(self)
        if self._is_shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        _current.set(self._outer)
        self._done.set()
        if self._is_shown:
            self._thread.join()
        self._stage = ("", None)  # which holds the work's memory

    def _write(self) -> None:
        """As one line of text, which needs no widgets. The last state stays."""
        line = ""
        while not self._done.wait(_QUIET_SECONDS):
            label, fraction = self._stage
            share = min(max(fraction(), 0), 1) if fraction else None
            bar = "" if share is None else f" {'█' * round(_WIDTH * share):░<{_WIDTH}} {share:4.0%}"
            line = f"{label}{bar}".ljust(len(line))
            print(f"\r{line}", end="", flush=True)
        print(f"\r{self._stage[0]}: ended.".ljust(len(line) + 1), flush=True)

    def _draw(self) -> None:
        if self._done.wait(_QUIET_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(compact=True),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        with bar:
            while not self._done.is_set():
                label, fraction = stage = self._stage
                task = bar.add_task(label, total=1 if fraction else None)
                while self._stage is stage and not self._done.wait(_REFRESH_SECONDS):
                    bar.update(task, completed=fraction() if fraction else 0, refresh=True)
                bar.remove_task(task)


@contextlib.contextmanager
def long_stage(label: str, fraction: Callable[[], float] | None = None) -> Iterator[None]:
    """Shows work of many seconds on the bar in use, or on its own. A log gets a line."""
    with contextlib.ExitStack() as own:
        bar = _current.get() or own.enter_context(ProgressBar())
        if bar._is_wanted and not bar._is_shown and sys.stderr:
            print(f"{label}.", file=sys.stderr, flush=True)
        own.callback(bar.show, *bar._stage)
        bar.show(label, fraction)
        yield
