"""What went wrong, in a form that a page can show."""

import logging
from dataclasses import dataclass

from cpce_core import InputError


@dataclass(frozen=True)
class Failure:
    message: str
    option: str | None = None
    """The reading option or the setting that would settle it."""
    choices: tuple[object, ...] = ()

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        """An `InputError` is shown as it is. Any other error is a bug, whose traceback goes to the log."""
        if isinstance(error, InputError):
            return cls(str(error), error.option, error.choices)
        if isinstance(error, MemoryError):
            return cls("The computer ran out of memory. Choose fewer assets or a lower rank.")
        logging.getLogger("cpce").error("Unexpected failure", exc_info=error)
        return cls(
            f"Something failed unexpectedly ({type(error).__name__}). Your data and your last result are "
            "kept. The terminal that runs the dashboard has the details."
        )
