"""The two parts of the time-stratified likelihood, in the form that `laplace` needs.

Of nᵢ fish marked in stratum i, the share θᵢₖ reach the trap k strata later. The trap fishes for
the share eⱼ of stratum j, and while it fishes it takes a mark with chance qⱼ.

    recaptures of release i   multinomial, with chances θᵢₖ eⱼ qⱼ, where j = i + k
    unmarked catch uⱼ         Poisson, with mean λⱼ eⱼ qⱼ
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, xlogy

from abm.estimators.recapture.weekly.laplace import Places
from abm.estimators.recapture.weekly.travel import ChainRule, Travel
from abm.estimators.result import Floats


class Recaptures(NamedTuple):
    """A term for each release. Its z is the parameters of θ, and then logit q at each lag."""

    places: Places
    travel: Travel
    marked: Floats
    watched: Floats
    recaptured: Floats

    @property
    def missed(self) -> Floats:
        return self.marked - self.recaptured.sum(axis=1)

    def shares(self, z: Floats) -> tuple[Floats, ChainRule]:
        return self.travel.shares(z[..., : len(self.travel.centre)])

    def expect(self, z: Floats) -> tuple[Floats, Floats, Floats, ChainRule]:
        """Return each cell's chance, that of no recapture, 1 − q, and θ's chain rule."""
        rate = expit(z[..., len(self.travel.centre) :])
        share, chain_rule = self.shares(z)
        cells = share * self.watched * rate
        return cells, np.maximum(1 - cells.sum(axis=-1), 1e-12), 1 - rate, chain_rule

    def log_likelihood(self, z: Floats) -> Floats:
        cells, never, _, _ = self.expect(z)
        return xlogy(self.recaptured, cells).sum(axis=(-2, -1)) + np.log(never) @ self.missed

    def score(self, z: Floats) -> Floats:
        cells, never, escape, chain_rule = self.expect(z)
        pull = self.recaptured - cells * (self.missed / never)[..., None]
        return np.concatenate([chain_rule(pull), pull * escape], axis=-1)

    def information(self, z: Floats) -> Floats:
        cells, never, escape, chain_rule = self.expect(z)
        each_lag = np.eye(cells.shape[-1])
        by_timing = chain_rule(np.expand_dims(each_lag, tuple(range(1, z.ndim))))
        slopes = np.concatenate([np.moveaxis(by_timing, 0, -2), escape[..., None] * each_lag], -1)
        weighted = slopes * cells[..., None]
        total = weighted.sum(axis=-2, keepdims=True)
        each_fish = weighted.mT @ slopes + total.mT * total / never[..., None, None]
        return each_fish * self.marked[:, None, None]


class Catches(NamedTuple):
    """A term for each stratum. Its z is logit q and ln λ."""

    places: Places
    effort: Floats
    unmarked: Floats

    def expect(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the catch, and the slopes of its logarithm."""
        rate = expit(z[..., 0])
        slopes = np.ones(z.shape)
        slopes[..., 0] -= rate
        return self.effort * rate * np.exp(np.minimum(z[..., 1], 100)), slopes

    def log_likelihood(self, z: Floats) -> Floats:
        """Return it less its greatest possible value, which keeps the digits."""
        catch, _ = self.expect(z)
        ratio = catch / np.maximum(self.unmarked, 1)
        return np.sum(xlogy(self.unmarked, ratio) + self.unmarked - catch, axis=-1)

    def score(self, z: Floats) -> Floats:
        catch, slopes = self.expect(z)
        return (self.unmarked - catch)[..., None] * slopes

    def information(self, z: Floats) -> Floats:
        catch, slopes = self.expect(z)
        return catch[..., None, None] * slopes[..., None] * slopes[..., None, :]
