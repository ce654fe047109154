"""The errors that users are meant to read."""

from collections.abc import Sequence


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and what to do.

    Parameters
    ----------
    message : str
        It names options by their keywords in the library.
    option : str, optional
        The keyword that settles the matter, so that an interface can put the question to the user.
    choices : sequence
        Sensible values for that option.

    Examples
    --------
    >>> try:
    ...     cpce.complete(cpce.load("partial_correlation.csv"), estimator="F")
    ... except cpce.InputError as error:
    ...     print(error.option, error.choices)
    estimator ('E', 'C', 'max-determinant')
    """

    def __init__(self, message: str, *, option: str | None = None, choices: Sequence[object] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class BackendError(InputError):
    """The chosen backend cannot load, or cannot run this circuit."""
