"""The VAR's impulse responses, as the loadings of chosen cells x, or of sums Jx of them, on its shocks.

    Jx = Jm + L (ε, η)

`dynamics` states the model. By the adjoint method, L takes one run of the transposed system for each series
among the cells. Shapes count D draws of the parameters, S such series, T periods up to the last cell's, and N
series in all.
"""

import numpy as np
from scipy.sparse import csr_array

from daskgamp._arrays import Floats, Ints
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.parameters import Parameters

_BLOCK_ROWS = 32


class Loadings:
    """`periods` and `series` locate the cells. Without a `jacobian` J (rows, cells), each cell is a row."""

    def __init__(
        self, dynamics: Dynamics, periods: Ints, series: Ints, jacobian: Floats | None = None
    ) -> None:
        jacobian = np.eye(len(periods)) if jacobian is None else jacobian
        distinct, own = np.unique(series, return_inverse=True)
        self._dynamics, self._rows, self.periods = dynamics, len(jacobian), int(periods.max()) + 1
        self._direct = dynamics.direct_effects(distinct, self.periods)
        # A response depends only on its delay, so a sparse map takes (S·delays) to (rows·T).
        row, cell = np.nonzero(jacobian)
        entry, shocked = np.nonzero(np.arange(self.periods) <= periods[cell, None])
        row, cell = row[entry], cell[entry]
        self._by_row = csr_array(
            (
                jacobian[row, cell],
                (row * self.periods + shocked, own[cell] * self.periods + periods[cell] - shocked),
            ),
            shape=(self._rows * self.periods, len(distinct) * self.periods),
        )
        self._without_lags = self._placed(self._direct)
        self._reach = ((jacobian != 0) * (periods + 1)).max(axis=1)

    @property
    def shape(self) -> tuple[int, int]:
        return self._rows, self.periods * 2 * len(self._dynamics.orthogonal)

    def at(self, parameters: Parameters) -> Floats:
        """L (D, rows, T·2·N), for parameters over T periods."""
        dynamics = self._dynamics
        sd, impact = dynamics.shock_sd(parameters), dynamics.impact(parameters)
        excess, drift_sd = dynamics.excess(sd), np.broadcast_to(dynamics.drift_sd[: self.periods], sd.shape)
        by_delay = np.concatenate(
            [one @ impact.mT[:, None] for one in dynamics.responses(parameters, self._direct)], 3
        )
        responses = np.moveaxis(self._placed(np.moveaxis(by_delay, 0, 2)), 2, 0)
        loadings = np.multiply(
            responses, np.concatenate([sd * (1 - excess), drift_sd], 2)[:, None], order="C"
        )
        # The part of a shock that is clipped off moves x, but is no lag.
        draw, period, series = outlying = np.nonzero(excess)
        pushes = (sd * excess)[outlying][:, None] * impact[draw, series]
        loadings[draw, :, period, series] += np.einsum("rwn,wn->wr", self._without_lags[:, period], pushes)
        return loadings.reshape(len(sd), *self.shape)

    def covariance(self, loadings: Floats) -> Floats:
        """LL′. No row loads on later shocks, which saves two thirds of the work for rows in time order."""
        covariance, each = np.empty((len(loadings), self._rows, self._rows)), self.shape[1] // self.periods
        for start in range(0, self._rows, _BLOCK_ROWS):
            end = start + _BLOCK_ROWS
            rest = loadings[:, start:, : each * self._reach[start:end].max()]
            np.matmul(rest[:, :_BLOCK_ROWS], rest.mT, out=covariance[:, start:end, start:])
            covariance[:, end:, start:end] = covariance[:, start:end, end:].mT
        return covariance

    def by_kind(self, shocks: Floats) -> Floats:
        """From the order of L's columns, (..., T·2·N), to that of `Dynamics.run`, (..., 2, T, N)."""
        return shocks.reshape(*shocks.shape[:-1], self.periods, 2, -1).swapaxes(-3, -2)

    def _placed(self, by_delay: Floats) -> Floats:
        """From (S, delays, ...) to (rows, T, ...)."""
        flat = self._by_row @ by_delay.reshape(self._by_row.shape[1], -1)
        return np.asarray(flat).reshape(self._rows, self.periods, *by_delay.shape[2:])
