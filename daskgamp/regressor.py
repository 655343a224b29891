"""`GAMPRegressor`: `GAMP` and `TVPGAMP` behind scikit-learn's interface."""

from dataclasses import fields, replace
from inspect import Parameter, signature
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from daskgamp.errors import InputError, unknown_name
from daskgamp.estimators import GAMP, TVPGAMP

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data

    _BASES: tuple[type, ...] = (RegressorMixin, BaseEstimator)
except ImportError:  # `from daskgamp import *` and `help` must work all the same.
    _BASES = ()

_DEFAULTS = {field.name: field.default for field in fields(TVPGAMP)}
_INTERCEPT = "intercept"


class GAMPRegressor(*_BASES):  # type: ignore[misc]
    """`GAMP` or `TVPGAMP` as a regressor for scikit-learn's pipelines, searches and cross-validation.

    It needs scikit-learn. X is held in memory, and may be sparse.

    Parameters
    ----------
    time_varying
        Fit a `TVPGAMP`, as any setting that only it has also does. The rows must then be in order of time,
        and every prediction is for the period after them.
    fit_intercept
        Add a protected last column of ones. In a setting it is position -1 or, for a dense X, "intercept".
    **settings
        Any setting of `GAMP` or `TVPGAMP`. Each is a parameter for `get_params` and `set_params`.

    Attributes
    ----------
    coef_, intercept_
        The posterior means that `predict` uses.
    fit_
        The `Fit`, with its bands, paths and summary.
    n_iter_
        How many iterations it took.

    Examples
    --------
    >>> import numpy as np, daskgamp as dg
    >>> from sklearn.model_selection import cross_val_score
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 30))
    >>> y = 5 + 3 * X[:, 0] + rng.standard_normal(200)
    >>> round(float(cross_val_score(dg.GAMPRegressor(), X, y).mean()), 1)
    0.9
    """

    def __init__(self, *, time_varying: bool = False, fit_intercept: bool = True, **settings: Any) -> None:
        if not _BASES:
            advice = 'In your clone of daskgamp, run: pip install ".[sklearn]"'
            raise InputError(f"GAMPRegressor needs scikit-learn 1.6 or later. {advice}")
        for name in settings.keys() - _DEFAULTS:
            raise unknown_name("setting", name, signature(GAMPRegressor).parameters)
        self.time_varying, self.fit_intercept = time_varying, fit_intercept
        for name, value in (_DEFAULTS | settings).items():
            setattr(self, name, value)

    # scikit-learn reads an estimator's parameters from this signature.
    __init__.__signature__ = signature(__init__).replace(  # type: ignore[attr-defined]
        parameters=[
            *(one for one in signature(__init__).parameters.values() if one.kind != one.VAR_KEYWORD),
            *(Parameter(name, Parameter.KEYWORD_ONLY, default=value) for name, value in _DEFAULTS.items()),
        ]
    )

    def fit(self, X: Any, y: Any) -> Self:
        """Fit y on X, and return this regressor.

        Parameters
        ----------
        X
            The regressors, with a row for each period.
        y
            The series to explain.
        """
        for name in ("time_varying", "fit_intercept"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {value!r}.")
        time = X.index if isinstance(X, pd.DataFrame) else None
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True, ensure_min_samples=2)
        estimator, design = self._estimator(), self._design(X)
        if not sparse.issparse(design):
            design = pd.DataFrame(design, time, self._names, copy=False)
        self.fit_ = estimator.fit(design, y)
        self.n_iter_ = self.fit_.iterations
        if isinstance(estimator, TVPGAMP):
            # Not the path's last row: an add-on of that period need not last into the next.
            count = design.shape[1]
            means = np.array([self.fit_.predict(np.eye(1, count, column))[0] for column in range(count)])
        else:
            means = self.fit_.mean
        self.coef_ = means[: X.shape[1]].copy()
        self.intercept_ = float(means[-1]) if self.fit_intercept else 0.0
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The mean of y for each row of X.

        Parameters
        ----------
        X
            New rows, with the columns of the fit in their order.
        return_std
            Also return the standard deviation of y, which includes the noise.
        """
        check_is_fitted(self, "coef_")
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        mean = X @ self.coef_ + self.intercept_
        return (mean, np.sqrt(self.fit_.predict_variance(self._design(X)))) if return_std else mean

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @property
    def _names(self) -> list[str]:
        """Of the design's columns. Those that X leaves unnamed are x0, x1 and so on, as in scikit-learn."""
        names = list(getattr(self, "feature_names_in_", (f"x{j}" for j in range(self.n_features_in_))))
        if self.fit_intercept and _INTERCEPT in names:
            raise InputError(f"X has a column {_INTERCEPT!r} already. Set fit_intercept=False.")
        return [*names, _INTERCEPT] if self.fit_intercept else names

    def _design(self, X: Any) -> Any:
        if not self.fit_intercept:
            return X
        ones = np.ones((X.shape[0], 1), X.dtype)
        return sparse.hstack([X, ones], format="csr") if sparse.issparse(X) else np.hstack([X, ones])

    def _estimator(self) -> GAMP:
        shared = {field.name: getattr(self, field.name) for field in fields(GAMP)}
        others = {name: getattr(self, name) for name in _DEFAULTS if name not in shared}
        varying = self.time_varying or any(value is not None and np.size(value) for value in others.values())
        estimator = TVPGAMP(**shared, **others) if varying else GAMP(**shared)
        return replace(estimator, protected=(*estimator.protected, -1)) if self.fit_intercept else estimator
