"""The errors that users are meant to read."""

from collections.abc import Sequence


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and what to do.

    Where one option settles the matter, `option` is its keyword and `choices` its sensible values,
    so that an interface can put the question to the user.
    """

    def __init__(self, message: str, *, option: str | None = None, choices: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class BackendError(InputError):
    """The chosen backend cannot load, or cannot run this circuit."""
