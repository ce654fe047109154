"""What the dashboard calls each of the library's keywords, on its controls and in messages."""

from dataclasses import fields

from cpce_core.data import LoadOptions
from cpce_core.notes import name_options
from cpce_core.settings import Settings
from pages.components import wording

_KEYWORDS = [option.name for record in (LoadOptions, Settings) for option in fields(record)]
LABELS: dict[str, str] = {
    **{keyword: keyword.replace("_", " ").capitalize() for keyword in [*_KEYWORDS, "device"]},
    **wording.READING,
    "regularization": "Regularization c",
    "c_number": "c",
    "rank_number": "Factors",
    "training": "Train",
    "noise": "Gate noise",
    "max_iterations": "Most iterations",
    "annualize": "Annualise",
    "repair_out_of_range": "Repair correlations beyond ±1",
}
_COMMON_VALUES = {"True": "on", "False": "off", "auto": "Automatic", "None": "Automatic"}


def value_name(keyword: str, value: object) -> str:
    """A value as its control shows it."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return wording.SETTINGS.get(keyword, {}).get(text) or _COMMON_VALUES.get(text, text)


def name_controls(message: str) -> str:
    """A note or an error, with the dashboard's controls in place of the library's keywords."""

    def control(keyword: str, value: str | None) -> str | None:
        if keyword not in LABELS:
            return None
        return f"“{LABELS[keyword]}{'' if value is None else f': {value_name(keyword, value)}'}”"

    return name_options(message, control)
