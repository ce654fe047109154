"""The settings as the sidebar holds them, and as the engine takes them."""

from dataclasses import fields
from typing import Any

import pandas as pd

from cpce_core import InputError
from cpce_core.backends import FAKE_DEVICES
from cpce_core.settings import CELL_SETTINGS, Settings
from pages.components.draft import digest

_SETTINGS = {field.name: field.default for field in fields(Settings) if field.name not in CELL_SETTINGS}
"""Confidences and bounds belong to cells, so the draft holds those."""
_BLANK_IF_AUTOMATIC = ("ridge", "group_size", "min_eigenvalue")

DEFAULTS: dict[str, Any] = (
    _SETTINGS
    | dict.fromkeys(_BLANK_IF_AUTOMATIC)
    | {
        "device": FAKE_DEVICES[0],
        "rank_number": 4,
        "c_number": None,
        "c_matrix": None,
    }
)
"""`rank` may also be "number", and `regularization` "number" or "matrix"."""

_WITHOUT_CIRCUIT = ("estimator", "seed", "annualize", "repair_out_of_range", "min_eigenvalue", "decimals")


def keywords(choices: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `complete` and `plan`. A control that is out of sight has no effect."""
    chosen = {name: choices[name] for name in _SETTINGS}
    chosen |= {name: "auto" for name in _BLANK_IF_AUTOMATIC if chosen[name] is None}
    if choices["estimator"] == "max-determinant":
        return {name: chosen[name] for name in _WITHOUT_CIRCUIT}
    if chosen["rank"] == "number":
        chosen["rank"] = choices["rank_number"]
    if (own := chosen["regularization"]) in ("number", "matrix"):
        chosen["regularization"] = choices[f"c_{own}"]
        if chosen["regularization"] is None:
            raise InputError(
                f"Give your {own} for c in the sidebar.", option="regularization", choices=["auto"]
            )
    if not chosen["backend"].startswith("qiskit"):
        chosen["group_size"] = "auto"
    if chosen["backend"] != "qiskit.aer" or not chosen["noise"]:
        chosen["noise"] = None
    if chosen["backend"] == "qiskit.remote":
        chosen["device"] = choices["device"]
    return chosen


def as_controls(name: str, value: Any) -> dict[str, Any]:
    """What the controls hold when the engine's setting has this value."""
    if name == "rank" and not isinstance(value, str):
        return {"rank": "number", "rank_number": int(value)}
    if name == "regularization" and not isinstance(value, str):
        if pd.api.types.is_scalar(value):
            return {"regularization": "number", "c_number": value}
        return {"regularization": "matrix", "c_matrix": pd.DataFrame(value)}
    if name in _BLANK_IF_AUTOMATIC:
        return {name: None if value in ("auto", None) else value if name == "group_size" else float(value)}
    return {name: value}


def from_settings(settings: Settings) -> dict[str, Any]:
    """The inverse of `keywords`, for a reopened workbook."""
    choices = dict(DEFAULTS)
    for name in _SETTINGS:
        choices |= as_controls(name, getattr(settings, name))
    return choices


def key(choices: dict[str, Any]) -> str:
    """A fingerprint that is the same for any choices that give the same fit."""
    try:
        chosen = keywords(choices)
    except InputError:
        return "incomplete"
    if isinstance(c := chosen.get("regularization"), pd.DataFrame):
        chosen["regularization"] = c.to_csv()
    return digest(repr(chosen).encode())
