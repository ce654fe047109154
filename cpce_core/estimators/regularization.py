"""The scales c_ij that turn expectations, which lie in [−1, 1], into entries of the model."""

from dataclasses import dataclass

import numpy as np

from cpce_core.arrays import Bools, Floats
from cpce_core.estimators.model import Target
from cpce_core.notes import Note, info

MAX_SHARE_OF_REACH = 0.5
"""The automatic c keeps the bound only if the known entries need at most this share of what it allows."""
TYPICAL_MARKET_LOADING, TYPICAL_OTHER_LOADING = 0.7, 0.25
"""C's full-range c is chosen so that a random state gives loadings of about these sizes."""
PUBLISHED_C_SCALE = 2.0
"""The published C's full-range c, over σ_i. The paper names no value. With 1, a large entry of L would
need an expectation near ±1, which few strings can have at once."""

Choice = str | Floats
"""A named setting, or the user's c in the covariance's units."""


@dataclass(frozen=True, eq=False)
class Scales:
    """The chosen c, and what it allows."""

    scale: Floats
    """c in correlation units."""
    setting: str
    """"dominance", "full-range" or "custom"."""
    psd_guaranteed: bool
    ceiling: float
    """The mean absolute correlation that the dominance bound can reach."""
    level: float
    """The mean absolute correlation of the known entries."""
    note: Note
    reach: Floats
    """For each pair, a size of correlation that no circuit can exceed with this c."""


def e_scales(target: Target, choice: Choice) -> Scales:
    """c for the E-Estimator. The paper asks for a c that keeps the matrix valid, and names Σ_j c_kj ≤ V_k."""
    n, units = len(target), np.outer(target.volatility, target.volatility)
    # "auto" applies the bound to the correlations, so that an asset's units cannot change the answer.
    volatility = np.ones(n) if _is_named(choice, "auto") else target.volatility
    bound = _dominance_bound(target, volatility)
    ceiling, level, safe = float(bound[target.known].mean()), _mean_known_size(target), True
    comparison = _ceiling_sentence(ceiling, level)
    if isinstance(choice, np.ndarray):
        scale, setting = choice / units * (1 - np.eye(n)), "custom"
        dominant = ((np.abs(scale) * units).sum(axis=1) <= target.volatility**2 * (1 + 1e-12)).all()
        safe = bool(dominant or np.linalg.eigvalsh(scale + np.eye(n))[0] >= -1e-12)
        verdict = "still guarantees" if safe else "does not guarantee"
        text = f"Your own c {verdict} a positive semidefinite matrix."
    elif choice == "dominance" or (choice == "auto" and _is_within_easy_reach(target, bound)):
        scale, setting, text = bound, "dominance", f"c is set by the dominance bound. {comparison}"
    else:
        scale, setting = np.ones((n, n)), "full-range"
        text = f"c is full range (c_ij = σ_i σ_j), which also guarantees a valid matrix. {comparison}"
    return Scales(scale, setting, safe, ceiling, level, _note(setting, text), np.abs(scale))


def c_scales(
    target: Target, choice: Choice, free: Bools, triangular: bool, qubits: int, published: bool
) -> Scales:
    """c for the C-Estimator, whose circuit supplies the `free` cells of the factor.

    "dominance" is Σ_j c_ij² ≤ V_i. That keeps the root real in every state, and is far stronger than the
    paper's condition, which is on the trained values.
    """
    # A real state's expectations are about √(2 / 2^qubits), so useful scales grow as the inverse of that.
    typical = min(1.0, 2 ** ((1 - qubits) / 2))
    # In a full Cholesky factor rows i < j share i + 1 columns, which hold (i + 1)/j of row j's budget.
    rows, columns = np.nonzero(np.triu(target.known))
    full = triangular and free.shape[1] == len(target)
    ceiling, level = float(np.sqrt((rows + 1) / columns).mean()) if full else 1.0, _mean_known_size(target)
    comparison = (
        f"{_ceiling_sentence(ceiling, level)} The ceiling takes expectations of ±1, "
        f"where a typical state's are about {typical:.2g}."
    )
    weak = np.abs(target.values).max() <= MAX_SHARE_OF_REACH * typical**2 / len(target)
    if isinstance(choice, np.ndarray):
        scale, setting = choice[:, : free.shape[1]] / target.volatility[:, None], "custom"
        text = "Your own c still guarantees a positive semidefinite matrix, as every c does with C."
    elif choice == "dominance" or (choice == "auto" and weak):
        scale, setting = free / np.sqrt(np.maximum(free.sum(axis=1, keepdims=True), 1)), "dominance"
        text = f"c is set by the row bound Σ_j c_ij² ≤ V_i, which is stricter than the paper. {comparison}"
    elif published:
        scale, setting = np.full(free.shape, PUBLISHED_C_SCALE), "full-range"
        text = (
            f"c is full range (c_ij = {PUBLISHED_C_SCALE:g}σ_i), and a penalty holds the paper's condition "
            "Σ_j c_ij² x_ij² ≤ V_i. A row that still breaks it is shortened, to keep the matrix valid."
        )
    else:
        scale, setting = _full_range_loadings(free, triangular, typical), "full-range"
        text = (
            f"c is full range, and rows are mapped into the unit ball to keep the matrix valid. {comparison}"
        )
    reach = _cholesky_reach(scale * free) if full else np.ones((len(target), len(target)))
    return Scales(scale, setting, True, ceiling, level, _note(setting, text), reach)


def _full_range_loadings(free: Bools, triangular: bool, typical: float) -> Floats:
    scale = np.full(free.shape, min(TYPICAL_OTHER_LOADING, 1.2 / np.sqrt(free.shape[1])) / typical)
    scale[:, 0] = TYPICAL_MARKET_LOADING / typical
    # Few qubits leave little choice of states, so keep the expectations needed well inside ±1.
    return np.maximum(scale, 2.5 if triangular else 1.5)


def _cholesky_reach(scale: Floats) -> Floats:
    """LLᵀ with every expectation at ±1 and every diagonal entry of L at 1, which none can exceed."""
    largest = np.abs(scale) + np.eye(len(scale))
    return largest @ largest.T


def _note(setting: str, text: str) -> Note:
    return info(f"c_{setting.replace('-', '_')}", text)


def _is_named(choice: Choice, name: str) -> bool:
    return isinstance(choice, str) and choice == name


def _mean_known_size(target: Target) -> float:
    return float(np.abs(target.values[target.known]).mean())


def _ceiling_sentence(ceiling: float, level: float) -> str:
    return (
        f"The dominance bound's ceiling is a mean absolute correlation of {ceiling:.2g}; "
        f"the known entries average {level:.2g}."
    )


def _dominance_bound(target: Target, volatility: Floats) -> Floats:
    """Divide each variance V_k among the entries of row k, in proportion to their sizes.

    An entry lies in two rows, and takes the smaller of its two shares.
    """
    units = np.outer(volatility, volatility)
    size = np.where(target.known, np.abs(target.values), _mean_known_size(target)) + 1e-9
    np.fill_diagonal(size, 0.0)
    share = volatility**2 / (size * units).sum(axis=1)
    return size * np.minimum.outer(share, share)


def _is_within_easy_reach(target: Target, bound: Floats) -> bool:
    """Whether the expectations needed are small, both one by one and as a matrix."""
    needed = np.divide(target.values, bound, out=np.zeros_like(bound), where=target.known)
    return bool(
        np.abs(needed).max() <= MAX_SHARE_OF_REACH and np.linalg.eigvalsh(needed)[0] >= -MAX_SHARE_OF_REACH
    )
