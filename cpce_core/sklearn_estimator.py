"""`complete` as a scikit-learn and skfolio covariance estimator."""

import warnings
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from skfolio.moments import BaseCovariance
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from cpce_core.arrays import Floats
from cpce_core.completion import complete
from cpce_core.completion.smoothing import smooth
from cpce_core.data import as_dataset
from cpce_core.errors import InputError
from cpce_core.notes import Note
from cpce_core.settings import BackendName, Estimator, Rank, Recipe


class CPCEWarning(UserWarning):
    """One of a result's warnings, as `CPCECovariance.fit` raises it.

    That of a fit which did not converge is also scikit-learn's `ConvergenceWarning`.

    Parameters
    ----------
    note : Note
        The warning, with its `code` and `option`. It is kept as the attribute `note`.

    Examples
    --------
    >>> import warnings
    >>> returns = cpce.load("prices_with_gaps.csv").returns
    >>> with warnings.catch_warnings(record=True, action="always", category=cpce.CPCEWarning) as caught:
    ...     fitted = cpce.CPCECovariance(max_iterations=1).fit(returns)
    >>> "not_converged" in [warning.message.note.code for warning in caught]
    True
    """

    def __init__(self, note: Note) -> None:
        super().__init__(note)
        self.note = note


class _NotConverged(CPCEWarning, ConvergenceWarning):
    pass


class CPCECovariance(BaseCovariance):
    """Estimate a covariance from returns, given as fractions with NaN in the gaps.

    Parameters
    ----------
    estimator : {"E", "C", "max-determinant"}
        The circuit estimator, or the classical completion that runs no circuit.
    rank : {"auto", "full"} or int
        The number of factors.
    ridge : "auto" or float
        How hard the factors are shrunk. With `smooth`, "auto" is chosen to forecast risk.
    smooth : bool
        True gives the circuit's own matrix, which forecasts risk better. False gives the completion that
        keeps the sample's known entries.
    min_overlap : int, optional
        The fewest shared returns from which a pair counts as known, as in `load`.
    backend : {"native", "lightning.qubit", "default.qubit", "qiskit.aer", "qiskit.remote"}
        What runs the circuit.
    max_iterations : int, optional
        The most training steps, as in `complete`.
    seed : int
        The same seed gives the same result on one machine.
    volatility : {"auto", "own"}
        Whether a short history's volatility is estimated with the longer ones, or alone, as in `load`.
    stale : {"gap", "keep"}
        Whether long runs of zero returns count as gaps, as in `load`.
    fill : {"mixed", "anchored"}
        How unknown pairs are filled, as in `complete`. It affects `covariance_` only without `smooth`.
    min_eigenvalue : "auto" or float
        The least eigenvalue of the correlations, as in `complete`. It too matters only without `smooth`.

    Attributes
    ----------
    covariance_ : ndarray of shape (n_assets, n_assets)
    precision_ : ndarray of shape (n_assets, n_assets) or None
        The inverse of the covariance; None if that is singular.
    location_ : ndarray of shape (n_assets,)
        Each asset's mean, over the returns that it has.
    result_ : Result
        The whole fit, with its notes.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_assets,)
        Only where the columns have text names.

    Warns
    -----
    CPCEWarning
        For each of `result_.warnings`.

    References
    ----------
    V. P. Soloviev and B. Adhikari, "Quantum Learning of Classical Correlations with continuous-domain Pauli
    Correlation Encoding", arXiv:2604.05637.

    Examples
    --------
    >>> returns = cpce.load("prices_with_gaps.csv").returns
    >>> fitted = cpce.CPCECovariance().fit(returns)
    >>> bool(np.isfinite(fitted.covariance_).all()), fitted.mahalanobis(returns[-3:]).shape
    (True, (3,))
    """

    precision_: Floats | None
    # The base class reads this. It is no parameter, because returns are always centred on their mean.
    assume_centered = False

    def __init__(
        self,
        estimator: Estimator = "E",
        rank: Rank = "auto",
        ridge: Literal["auto"] | float = "auto",
        smooth: bool = True,
        min_overlap: int | None = None,
        backend: BackendName = "native",
        max_iterations: int | None = None,
        seed: int = 0,
        volatility: Literal["auto", "own"] = "auto",
        stale: Literal["gap", "keep"] = "gap",
        fill: Recipe = "mixed",
        min_eigenvalue: Literal["auto"] | float = "auto",
    ) -> None:
        self.estimator = estimator
        self.rank = rank
        self.ridge = ridge
        self.smooth = smooth
        self.min_overlap = min_overlap
        self.backend = backend
        self.max_iterations = max_iterations
        self.seed = seed
        self.volatility = volatility
        self.stale = stale
        self.fill = fill
        self.min_eigenvalue = min_eigenvalue

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the covariance of `X`, a row of returns per date. `y` is ignored."""
        values = validate_data(
            self, X, dtype=float, ensure_all_finite="allow-nan", ensure_min_samples=3, ensure_min_features=2
        )
        returns = pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None)).rename(columns=str)
        options: dict[str, Any] = self.get_params()
        smoothed = options.pop("smooth")
        reading = {name: options.pop(name) for name in ("min_overlap", "volatility", "stale")}
        data = as_dataset(returns, kind="returns", units="fraction", **reading)
        if len(left_out := returns.columns.difference(data.matrix.index)):
            raise InputError(
                f"No covariance can be estimated for {', '.join(left_out)}: the returns are constant, too "
                "few, or share too few dates with any other asset's. Leave those columns out."
            )
        if smoothed:
            covariance, self.result_ = smooth(data, **options)
            self.precision_ = np.linalg.inv(covariance)
        else:
            self.result_ = complete(data, **options)
            covariance, precision = self.result_.covariance, self.result_.precision
            self.precision_ = None if precision is None else precision.to_numpy(copy=True)
        self.covariance_ = covariance.to_numpy(copy=True)
        self.location_ = np.nanmean(values, axis=0)
        for note in self.result_.warnings:
            category = _NotConverged if note.code == "not_converged" else CPCEWarning
            warnings.warn(category(note), stacklevel=2)
        return self

    def score(self, X_test: ArrayLike, y: None = None) -> float:
        """The mean Gaussian log-likelihood of a row, each over the assets that it has."""
        check_is_fitted(self)
        values = validate_data(self, X_test, dtype=float, ensure_all_finite="allow-nan", reset=False)
        if np.isnan(values).all():
            raise InputError("There are no returns to score.")
        return -np.inf if self.precision_ is None else super().score(X_test)

    def mahalanobis(self, X: ArrayLike | None = None, *, X_test: ArrayLike | None = None) -> Floats | float:
        """Each row's squared distance from the mean, over the assets that it has."""
        check_is_fitted(self)
        # The base class would nudge a singular matrix, and return distances that measure only the nudge.
        if self.precision_ is None:
            raise InputError(
                "The covariance is singular, so it gives no distances. Fit with smooth=True.",
                option="smooth",
                choices=[True],
            )
        return super().mahalanobis(X, X_test=X_test)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
