"""`complete` as a scikit-learn and skfolio covariance estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import multivariate_normal
from skfolio.moments import BaseCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from cpce_core.arrays import Floats, to_correlation
from cpce_core.completion import complete
from cpce_core.completion.smoothing import smooth
from cpce_core.data import as_dataset
from cpce_core.errors import InputError


class CPCECovariance(BaseCovariance):
    """Estimate a covariance from returns, given as fractions with NaN in the gaps.

    With `smooth`, `covariance_` is the circuit's own matrix, which forecasts risk better. Without it, it is
    the completion that keeps the sample's known entries. The other parameters are those of `complete`,
    and `min_overlap` is that of `load`. After `fit`, `result_` holds the full `Result`.
    """

    precision_: Floats | None

    def __init__(
        self,
        estimator: str = "E",
        rank: str | int = "auto",
        ridge: str | float = "auto",
        smooth: bool = True,
        min_overlap: int | None = None,
        backend: str = "native",
        max_iterations: int | None = None,
        seed: int = 0,
    ) -> None:
        self.estimator = estimator
        self.rank = rank
        self.ridge = ridge
        self.smooth = smooth
        self.min_overlap = min_overlap
        self.backend = backend
        self.max_iterations = max_iterations
        self.seed = seed

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        values = validate_data(
            self, X, dtype=float, ensure_all_finite="allow-nan", ensure_min_samples=3, ensure_min_features=2
        )
        returns = pd.DataFrame(values, columns=getattr(self, "feature_names_in_", None)).rename(columns=str)
        options: dict[str, Any] = self.get_params()
        smoothed, min_overlap = options.pop("smooth"), options.pop("min_overlap")
        data = as_dataset(returns, kind="returns", units="fraction", min_overlap=min_overlap)
        if len(left_out := returns.columns.difference(data.matrix.index)):
            raise InputError(
                f"No variance can be estimated for {', '.join(left_out)}: the returns are constant, empty or "
                "too few. Leave those columns out."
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
        return self

    def score(self, X_test: ArrayLike, y: None = None) -> float:
        """The mean Gaussian log-likelihood of a row, each over the assets that it has."""
        check_is_fitted(self)
        values = validate_data(self, X_test, dtype=float, ensure_all_finite="allow-nan", reset=False)
        values = values[~np.isnan(values).all(axis=1)]
        if not len(values):
            raise InputError("There are no returns to score.")
        if self.precision_ is None:
            return -np.inf
        patterns, which = np.unique(~np.isnan(values), axis=0, return_inverse=True)
        volatility = np.sqrt(np.diag(self.covariance_))
        standard = (values - self.location_) / volatility
        correlation = to_correlation(self.covariance_)
        total = 0.0
        for index, seen in enumerate(patterns):
            rows = standard[np.ix_(which == index, seen)]
            total += np.sum(multivariate_normal(cov=correlation[np.ix_(seen, seen)]).logpdf(rows))
            total -= len(rows) * np.log(volatility[seen]).sum()
        return float(total / len(values))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
