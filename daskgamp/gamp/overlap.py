"""Outcomes that overlap, such as twelve-month inflation in every month.

If each outcome spans h rows, then every h-th row makes a sample with independent errors, and there are h
such samples. Given the coefficients, a fit uses the mean of their log likelihoods, which is a composite
likelihood (Varin, Reid and Firth 2011). That is the usual one with T/h observations and a noise variance of
hσ². It does not model the errors as a moving average: generalised least squares is inconsistent unless the
regressors are strictly exogenous (Hansen and Hodrick 1980).
"""

from typing import TypeVar

from daskgamp._arrays import Floats

Freedom = TypeVar("Freedom", float, Floats)


def independent_freedom(freedom: Freedom, rows: int, overlap: int) -> Freedom:
    """About T/h − d, from the residual degrees of freedom T − d of T `rows`.

    It is (T/h)(1 − d/T)ʰ, which stays positive while a fit in progress uses more than there are.
    """
    return freedom if overlap == 1 else rows / overlap * (freedom / rows) ** overlap
