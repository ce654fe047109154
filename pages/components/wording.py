"""The analyst's names for the engine's options."""

from cpce_core.completion.narration import PRESET_NAMES

READING = {
    "sheet": "Sheet",
    "cell_range": "Cell range",
    "encoding": "Encoding",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "date_order": "Date order",
    "price_field": "Price column",
    "bad_cells": "Text among numbers",
    "kind": "Contents",
    "units": "Units",
    "assets": "Assets",
    "start": "First date",
    "end": "Last date",
    "return_type": "Return type",
    "frequency": "Frequency",
    "periods_per_year": "Periods a year",
    "jumps": "100× jumps",
    "duplicate_dates": "Repeated dates",
    "estimate": "Classical estimate",
    "shrinkage": "Shrinkage weight",
    "half_life": "Half-life, periods",
    "min_overlap": "Minimum overlap",
    "exclude": "Assets to leave out",
    "stale": "Stale prices",
    "smoothed": "Smoothed returns",
    "stamps": "Evening stamps",
    "currency": "Base currency",
    "volatility": "Volatility of short histories",
    "conflicts": "Conflicts",
    "same_assets": "Same assets",
    "volatilities": "Volatilities",
    "matrix_period": "Period of the matrix",
    "name_cells": "Names",
    "number_cells": "Numbers",
    "date_cells": "Dates",
    "volatility_cells": "Volatilities",
    "diagonal": "Diagonal",
    "unmatched": "Names on one axis",
    "per_file": "For one file",
}

SETTINGS: dict[str, dict[str, str]] = {
    "preset": PRESET_NAMES,
    "estimator": {"E": "E-Estimator", "C": "C-Estimator", "max-determinant": "Maximum determinant"},
    "regularization": {
        "auto": "Automatic",
        "dominance": "Dominance bound",
        "full-range": "Full range",
        "number": "My own number",
        "matrix": "My own matrix",
    },
    "rank": {"auto": "Auto", "full": "Full", "number": "Fixed"},
    "backend": {
        "native": "Built-in simulator",
        "lightning.qubit": "PennyLane lightning.qubit",
        "default.qubit": "PennyLane default.qubit",
        "qiskit.aer": "Qiskit Aer (shots)",
        "qiskit.remote": "Qiskit device (shots)",
    },
    "fill": {"mixed": "Mixed cell by cell", "anchored": "Anchored on the circuit"},
    "ansatz": {"auto": "Automatic", "hub": "Hub", "brickwork": "Brickwork", "ring": "Ring"},
    "training": {
        "exact": "Exactly, then measure",
        "spsa": "On shots, by SPSA",
        "parameter-shift": "On shots, by parameter shift",
    },
}

PAIR = {"row": "Asset", "column": "Other asset"}
