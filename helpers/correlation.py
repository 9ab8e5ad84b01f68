"""Working correlations for statsmodels' GEE, estimated as R's geepack estimates them.

statsmodels' own AR-1 either ignores gaps in time or is slow and never negative, and none of its
structures weights the correlation.
"""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from statsmodels.genmod.cov_struct import CovStruct


class Working(CovStruct):
    """Two rows of a group have correlation α^lag. Under "exchangeable" every lag is 1.

    A weight divides its row's variance. Rows must be sorted by group, then by whole-number time.
    """

    def __init__(self, corr: str, weights: np.ndarray) -> None:
        super().__init__()
        self.corr, self.all_weights, self.dep_params = corr, weights, 0.0

    def initialize(self, model: Any) -> None:
        super().initialize(model)
        self.weights = model.cluster_list(self.all_weights)
        self.times = [(time - time[0]).ravel().astype(int) for time in model.time_li]
        self.longest = max(1, *(time[-1] for time in self.times)) if self.corr == "ar1" else 1
        pairs = sum(self._by_lag(i, np.ones(len(time))) for i, time in enumerate(self.times))
        self.lags = np.flatnonzero(np.round(pairs)[1:]) + 1  # those that occur
        self.pair_weights = self._pair_sums(self.weights)

    def _by_lag(self, group: int, values: np.ndarray) -> np.ndarray:
        """For each lag, the sum over the group's pairs of rows of the product of their values."""
        sums, time = np.zeros(self.longest + 1), self.times[group]
        if self.corr == "ar1":  # an autocorrelation, with zeros in the gaps
            span = time[-1] + 1
            spectrum = np.fft.rfft(np.bincount(time, values), 2 * span)
            sums[:span] = np.fft.irfft(np.abs(spectrum) ** 2)[:span]
        elif self.corr == "exchangeable":
            sums[1] = (values.sum() ** 2 - values @ values) / 2
        return sums

    def _pair_sums(self, values: list[np.ndarray]) -> np.ndarray:
        return np.array([self._by_lag(i, group)[self.lags] for i, group in enumerate(values)])

    def moments(self, params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's weighted sums of squared Pearson residuals, and of their products by lag."""
        model = self.model
        mean = model.family.fitted(model.exog @ params)
        residual = (model.endog - mean) / np.sqrt(model.family.variance(mean))
        weighted = self.all_weights * residual
        squares = np.bincount(model.groups, weighted * residual)
        return squares, self._pair_sums(model.cluster_list(weighted))

    def update(self, params: np.ndarray) -> None:
        """Fit α^lag to the standardised products of all pairs, by least squares."""
        if not len(self.lags):
            return
        squares, products = self.moments(params)
        if squares.sum() <= 1e-24 * (self.model.endog @ self.model.endog):  # a perfect fit
            return
        z = products.sum(axis=0) * self.all_weights.sum() / squares.sum()
        n, lags = self.pair_weights.sum(axis=0), self.lags

        def slope(alpha: float) -> float:
            return float((n * alpha**lags - z) @ (lags * alpha ** (lags - 1)))

        largest = max(map(len, self.times))
        least = -0.999 if self.corr == "ar1" else -0.999 / (largest - 1)  # or R is no correlation
        grid = np.linspace(least, 0.999, 41)
        powers = grid[:, None] ** lags
        best = int(np.argmin((n * powers**2 - 2 * z * powers).sum(axis=1)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 40)]
        self.dep_params = brentq(slope, low, high) if slope(low) < 0 < slope(high) else grid[best]

    def covariance_matrix_solve(
        self, expval: Any, index: int, stdev: np.ndarray, rhs: Any
    ) -> list[np.ndarray]:
        """Multiply by the inverse covariance, which has a closed form in each case."""
        sd, alpha = (stdev / np.sqrt(self.weights[index]))[:, None], self.dep_params
        x = np.column_stack(rhs) / sd
        if self.corr == "ar1":  # the inverse is tridiagonal
            rho = (alpha ** np.diff(self.times[index]))[:, None]
            x[1:] = (x[1:] - rho * x[:-1]) / (1 - rho**2)
            x[:-1] -= rho * x[1:]
        else:
            x = (x - alpha / (1 + (len(x) - 1) * alpha) * x.sum(axis=0)) / (1 - alpha)
        x /= sd
        return [x[:, :-1], x[:, -1]]  # statsmodels passes the derivatives, then the residuals

    def alpha_se(self, params: np.ndarray) -> float:
        """The sandwich standard error of α, allowing for the estimated mean and scale.

        Unlike geepack's, it also allows for a true correlation that is not the working one.
        """
        model, alpha, total = self.model, self.dep_params, self.all_weights.sum()
        slope = self.lags * alpha ** (self.lags - 1)
        squares, products = self.moments(params)
        if not len(self.lags) or alpha == 0:
            return np.nan
        scale = squares.sum() / total
        score = (products / scale - self.pair_weights * alpha**self.lags) @ slope
        scale_error = (squares - scale * np.bincount(model.groups, self.all_weights)) / total
        score -= products.sum(axis=0) @ slope / scale**2 * scale_error

        def pooled(params: np.ndarray) -> float:
            squares, products = self.moments(params)
            return float(products.sum(axis=0) @ slope * total / squares.sum())

        bread, own_scores = 0, []
        for i, (x, y) in enumerate(zip(model.exog_li, model.endog_li, strict=True)):
            mean, change = model.family.fitted(x @ params), model.mean_deriv(x, x @ params)
            sd = np.sqrt(model.family.variance(mean))
            solved = self.covariance_matrix_solve(mean, i, sd, (change, y - mean))
            bread += change.T @ solved[0]
            own_scores.append(change.T @ solved[1])
        errors = np.linalg.solve(bread, np.transpose(own_scores))  # each group's pull on params
        for error, unit in zip(errors, np.eye(len(params)), strict=True):
            step = 1e-3 * np.linalg.norm(error) + 1e-300
            score += (
                error * (pooled(params + step * unit) - pooled(params - step * unit)) / (2 * step)
            )
        n, bend = self.pair_weights.sum(axis=0), slope * (self.lags - 1) / alpha
        misfit = products.sum(axis=0) / scale - n * alpha**self.lags
        return float(np.linalg.norm(score) / (n @ slope**2 - misfit @ bend))
