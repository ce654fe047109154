"""What the command says, and how it hears Ctrl-C."""

import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from cpce_core.data.report import listing
from cpce_core.errors import InputError
from cpce_core.notes import Note, name_options

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_RENAMED = {"locked": "--lock", "confirm": "--yes"}


def flag(keyword: str) -> str:
    return _RENAMED.get(keyword, "--" + keyword.replace("_", "-"))


class Terminal:
    """`keywords` are the library's keywords that this command has flags for."""

    def __init__(self, quiet: bool, keywords: Iterable[str]) -> None:
        self.interrupted = False
        self._quiet, self._keywords = quiet, set(keywords)
        self._bar: tqdm | None = None
        self._phase = ""

    def output(self, text: str) -> None:
        """The one thing that goes to stdout. As UTF-8, since a Windows code page cannot hold every name."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        try:
            print(text, end="", flush=True)
        except OSError as error:
            # Python would fail again as it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            # A reader such as `head` closes the pipe when it has had enough.
            if not isinstance(error, BrokenPipeError):
                raise InputError(f"Cannot write to stdout: {error.strerror}.") from error

    def say(self, *lines: str) -> None:
        if not self._quiet:
            self.warn(*map(self._with_flags, lines))

    def warn(self, *lines: str) -> None:
        self._close_bar()
        for line in lines:
            print(line, file=sys.stderr)

    def say_notes(self, notes: Iterable[Note]) -> None:
        """Say the notes that are not warnings. Those wait for `say_warnings`."""
        self.say(*(note for note in notes if note.level != "warning"))

    def say_warnings(self, warnings: Iterable[Note]) -> None:
        """Marked, and even when quiet."""
        self.warn(
            *(f"cpce: warning: {self._with_remedy(note, note.option, note.choices)}" for note in warnings)
        )

    def explain(self, error: InputError) -> None:
        self.warn(f"cpce: error: {self._with_remedy(str(error), error.option, error.choices)}")

    def progress(self, phase: str, done: int, total: int, detail: str = "") -> bool:
        """Show a bar for each phase. Returns whether to stop."""
        if self._bar is None or phase != self._phase:
            self._close_bar()
            self._phase = phase
            # A log file gets an update now and then, and cannot have a bar rubbed out.
            log = not sys.stderr.isatty()
            self._bar = tqdm(
                desc=phase,
                total=total,
                disable=self._quiet,
                leave=log,
                mininterval=10 if log else 0.1,
                miniters=0,
            )
        self._bar.total = total
        self._bar.set_postfix_str(detail, refresh=False)
        self._bar.update(done - self._bar.n)
        return self.interrupted

    def ask(self, question: str) -> bool:
        """No, unless a person types yes."""
        if self.interrupted or sys.stdin is None or not sys.stdin.isatty():
            return False
        self.warn(f"{question} [y/N]")
        with _on_interrupt(signal.default_int_handler):
            return sys.stdin.readline().strip().lower() in ("y", "yes")

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """The first Ctrl-C asks the work to stop and keep what it has. The second abandons it."""

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        with _on_interrupt(interrupt):
            yield
        self._close_bar()

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _with_flags(self, text: str) -> str:
        """The library's `ansatz="hub"` becomes `--ansatz hub`, and `max_iterations` its flag."""

        def name(keyword: str, value: str | None) -> str | None:
            if keyword not in self._keywords:
                return None
            if value == "False":
                return flag(f"no_{keyword}")
            return flag(keyword) if value in (None, "True") else f"{flag(keyword)} {value}"

        return name_options(text, name)

    def _with_remedy(self, text: str, option: str | None, choices: Sequence[object]) -> str:
        """The text in the command's terms, followed by the flag that settles it and that flag's values."""
        message = self._with_flags(text)
        values = [str(choice) for choice in choices if choice is not None and not isinstance(choice, bool)]
        if option not in self._keywords or (flag(option) in message and not values):
            return message
        if len(values) == 1 and f"{flag(option)} {values[0]}" in message:
            return message
        return f"{message} [{flag(option)}{': ' * bool(values)}{listing(values)}]"


@contextmanager
def _on_interrupt(handler: Callable[..., Any]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
