"""From the user's settings to a model and its circuit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cpce_core.circuits import compact_encoding, pair_encoding, xx_pairs
from cpce_core.errors import InputError
from cpce_core.estimators.c_estimator import CEstimator, free_cells
from cpce_core.estimators.e_estimator import EEstimator, ExactRankHubEstimator, HubEstimator
from cpce_core.estimators.model import Model, Target, layered
from cpce_core.estimators.published_c import PublishedCEstimator
from cpce_core.estimators.regularization import Choice, Scales, c_scales, e_scales
from cpce_core.settings import Settings

DEFAULT_RIDGE = 0.16
MAX_C_LOADINGS = 5148
"""The loadings that 13 qubits can carry. C's automatic rank stays within this, because each further qubit
quadruples the work."""


@dataclass(frozen=True, eq=False)
class Design:
    """Settings with every "auto" resolved. Tuning may lower an automatic rank and move an automatic ridge."""

    estimator: str
    ansatz: str
    structure: Literal["factors", "exact rank", "full"]
    rank: int
    ridge: float
    regularization: Choice
    layers: int | None
    published: bool
    anchored: bool
    tune_rank: bool
    tune_ridge: bool

    def build(self, target: Target) -> tuple[Model, Scales]:
        n = len(target)
        if self.estimator == "C":
            triangular = self.structure != "factors"
            free = free_cells(n, self.rank, triangular)
            strings = (pair_encoding if self.published else compact_encoding)(int(free.sum()))
            scales = c_scales(target, self.regularization, free, triangular, strings.qubits, self.published)
            circuit = layered(self.ansatz, self.layers, strings)
            # Within the dominance bound every state meets the paper's condition, so no penalty is needed.
            if self.published and scales.setting != "dominance":
                return PublishedCEstimator(target, circuit, scales.scale), scales
            return CEstimator(target, circuit, scales.scale, triangular=triangular, ridge=self.ridge), scales
        scales = e_scales(target, self.regularization)
        if self.ansatz != "hub":
            return EEstimator(target, layered(self.ansatz, self.layers, xx_pairs(n)), scales.scale), scales
        if self.structure == "exact rank":
            return ExactRankHubEstimator(target, self.rank), scales
        return HubEstimator(target, scales.scale, self.rank, self.ridge), scales

    def build_without_circuit(self, target: Target) -> Model:
        """C's factor model, for fitting with its loadings as free numbers."""
        # A model needs a circuit, but this one is never run.
        placeholder = layered("ring", 1, xx_pairs(2))
        scale = np.full((len(target), self.rank), 2.0)
        return CEstimator(target, placeholder, scale, triangular=False, ridge=self.ridge)


def resolve(settings: Settings, n: int, regularization: Choice) -> Design:
    """Decide each "auto" for `n` assets, and refuse settings that contradict one another."""
    published, estimator = settings.preset == "published", settings.estimator
    ansatz = settings.ansatz
    if ansatz == "auto":
        ansatz = "ring" if published else "hub" if estimator == "E" else "brickwork"
    _check_combination(settings, ansatz, n)

    structure: Literal["factors", "exact rank", "full"]
    if not isinstance(settings.rank, str):
        structure = "factors" if settings.specific_risk and not published else "exact rank"
        rank = int(settings.rank)
    elif settings.rank == "full" or published or (estimator == "E" and ansatz != "hub"):
        structure = "full"
        # The hub's loadings are confined to ±1, so it needs about two states an asset to reach any matrix.
        rank = _next_power_of_two(2 * n if n <= 256 else n) if ansatz == "hub" else n
    elif not settings.specific_risk:
        raise InputError(
            'Without specific risk the result has exactly the rank you give: set rank to a number or "full".',
            option="rank",
        )
    else:
        structure, rank = "factors", _automatic_rank(estimator, n)

    c_setting = regularization if isinstance(regularization, str) else "custom"
    if estimator == "E" and structure == "exact rank":
        if c_setting not in ("auto", "full-range"):
            raise InputError(
                'An exact rank fixes c for the E-Estimator: use regularization="auto", '
                "or allow specific risk.",
                option="regularization",
                choices=["auto"],
            )
        regularization = "full-range"
    elif published and c_setting == "auto":
        # The paper names the dominance bound for E. For C it has a condition on the trained values alone.
        regularization = "dominance" if estimator == "E" else "full-range"
    if isinstance(regularization, np.ndarray):
        _check_own_c(regularization, estimator, n, rank)

    tune_ridge = structure == "factors" and settings.ridge == "auto"
    if structure != "factors" and settings.ridge not in ("auto", 0):
        raise InputError(
            "A ridge applies to factor models only: the recommended preset with specific risk, a rank "
            'other than "full", and for E the hub ansatz.',
            option="ridge",
            choices=["auto"],
        )
    return Design(
        estimator=estimator,
        ansatz=ansatz,
        structure=structure,
        rank=rank,
        ridge=DEFAULT_RIDGE if tune_ridge else float(settings.ridge) if structure == "factors" else 0.0,
        regularization=regularization,
        layers=settings.layers,
        published=published,
        anchored=settings.specific_risk and not published,
        tune_rank=structure == "factors" and settings.rank == "auto",
        tune_ridge=tune_ridge,
    )


def _next_power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def _automatic_rank(estimator: str, n: int) -> int:
    """The rank to start from. It can be high, as the ridge shrinks the factors that are not needed."""
    if estimator == "E":
        return min(_next_power_of_two(2 * n), 32 if n < 100 else 64)
    return max(min(n - 1, 24, MAX_C_LOADINGS // n), min(n, 4))


def _check_combination(settings: Settings, ansatz: str, n: int) -> None:
    rank_is_number = not isinstance(settings.rank, str)
    if settings.estimator == "C" and ansatz == "hub":
        raise InputError(
            'The hub ansatz is for the E-Estimator. With C, use ansatz="brickwork" or "ring".',
            option="ansatz",
            choices=["brickwork", "ring"],
        )
    if settings.estimator == "E" and ansatz != "hub" and rank_is_number:
        raise InputError(
            f'The E-Estimator has no rank on the {ansatz} ansatz. Use ansatz="hub", '
            'estimator="C" or rank="full".',
            option="rank",
            choices=["full"],
        )
    if ansatz == "hub" and settings.layers is not None:
        raise InputError("The hub ansatz has no layers: its size is set by the rank.", option="layers")
    # A hub can use more states than there are assets, but then the result's rank is no longer that number.
    may_exceed_n = ansatz == "hub" and settings.specific_risk and settings.preset != "published"
    most = max(_next_power_of_two(2 * n), 64) if may_exceed_n else n
    if rank_is_number and int(settings.rank) > most:
        raise InputError(
            f"The rank can be at most {most} for {n} assets, not {settings.rank}.", option="rank"
        )


def _check_own_c(c: np.ndarray, estimator: str, n: int, rank: int) -> None:
    if estimator == "E" and (c.shape != (n, n) or not np.allclose(c, c.T, rtol=1e-9, atol=0)):
        raise InputError(
            f"For the E-Estimator, c must be a symmetric {n} × {n} matrix.", option="regularization"
        )
    if estimator == "C" and c.shape[1] < rank:
        raise InputError(
            f"c has {c.shape[1]} columns, and a rank of up to {rank} needs one for each. Give a lower rank.",
            option="rank",
        )
