"""Sentences about data and results that code can read too."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, Self

Level = Literal["info", "warning"]

_OPTION = re.compile(
    r"""(?P<verb>\b[Ss]et\ (?:the\ )?)?
    (?<![\w./\\'"-])(?P<keyword>[a-z_]+)
    (?:=(?P<value>"[^"]*"|True|False|-?\d+(?:\.\d+)?(?:e-?\d+)?))?
    (?![\w/\\=]|\.\w)""",
    re.VERBOSE,
)


class Note(str):
    """A sentence, with a stable code to branch on. The wording may change between releases.

    Parameters
    ----------
    text : str
        The sentence. It names options by their keywords in the library.
    code : str
        A stable name for this kind of note.
    level : {"info", "warning"}
        A warning is what may change a decision.
    option : str, optional
        The setting or reading option that addresses the note.
    choices : sequence
        Values of that option that would settle it, for an interface to offer.

    Examples
    --------
    >>> note = cpce.complete(cpce.load("partial_correlation.csv")).notes[0]
    >>> isinstance(note, str), note.level
    (True, 'info')
    """

    code: str
    level: Level
    option: str | None
    choices: tuple[object, ...]

    def __new__(
        cls,
        text: str,
        code: str = "unclassified",
        level: Level = "info",
        option: str | None = None,
        choices: Sequence[object] = (),
    ) -> Self:
        note = super().__new__(cls, text)
        note.code, note.level, note.option, note.choices = code, level, option, tuple(choices)
        return note

    def with_text(self, text: str) -> "Note":
        """The same note in other words."""
        return Note(text, self.code, self.level, self.option, self.choices)


def info(code: str, text: str, option: str | None = None, choices: Sequence[object] = ()) -> Note:
    return Note(text, code, "info", option, choices)


def warning(code: str, text: str, option: str | None = None, choices: Sequence[object] = ()) -> Note:
    return Note(text, code, "warning", option, choices)


def as_notes(sentences: Iterable[str]) -> list[Note]:
    """Plain strings, as version-1 workbooks hold, become notes with the code "unclassified"."""
    return [text if isinstance(text, Note) else Note(text) for text in sentences]


def warnings_among(sentences: Iterable[str]) -> list[Note]:
    return [note for note in as_notes(sentences) if note.level == "warning"]


def name_options(text: str, name: Callable[[str, str | None], str | None]) -> str:
    """Put an interface's own names in place of the library's keywords, in a note or an error.

    A message mentions an option as `rank="full"`, as "set rank", or by a keyword with an underscore.
    `name` receives the keyword and its value, if any, and returns None for a word that is not an option.
    """

    def reword(found: re.Match[str]) -> str:
        verb, keyword, value = found.groups()
        if not (verb or value or "_" in keyword):
            return found[0]
        named = name(keyword, value and value.strip('"'))
        return found[0] if named is None else f"{verb[:4] if verb else ''}{named}"

    return _OPTION.sub(reword, text)
