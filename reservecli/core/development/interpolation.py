"""A pattern inside its steps, and for origin periods of another length. Ages are in months.

G(t) is the share developed of a whole origin period at age t.
"""

from dataclasses import dataclass, replace

import numpy as np

from reservecli.core.arrays import Floats, Ints, ratio
from reservecli.core.development.pattern import Pattern
from reservecli.core.triangles.triangle import Triangle

QUARTER = 3

_FLAT = 1e-10
"""A guide that rises by less than this over a step says nothing of its shape."""


@dataclass(frozen=True)
class Inside:
    """Where each of some ages lies within a pattern's steps."""

    ages: Ints
    step: Ints
    """The position of the pattern's first age that is not below it."""
    share: Floats
    """How much of the development in that step is behind it. It is 1 at the pattern's own ages."""
    assumed: tuple[int, ...]
    """The ages at which no data shows that share."""

    def fill(self, developed: Floats) -> Floats:
        """G(t) = G(a) + (G(b) - G(a)) x share, in the step from a to b. The first step starts from G(0) = 0."""
        end = developed[self.step]
        start = np.append(0.0, developed)[self.step]
        return np.where(self.share == 1, end, start + (end - start) * self.share)


def interim_step(triangle: Triangle) -> int:
    """A quarter, or a month if some origin's age at the valuation is not in whole quarters."""
    return 1 if ((triangle.valuation - triangle.starts) % QUARTER).any() else QUARTER


def ages_between(knots: Ints, step: int) -> Ints:
    """These ages, and every `step` months up to the last of them."""
    return np.union1d(knots, np.arange(step, knots[-1], step))


def follow(knots: Ints, ages: Ints, guide: Floats, assumed: tuple[int, ...] = ()) -> Inside:
    """share = (g(t) - g(a)) / (g(b) - g(a)) for a guide g at `ages`, or a straight line where g(b) = g(a)."""
    step = np.searchsorted(knots, ages)
    ends = np.append(0, knots)
    at_ends = np.append(0.0, guide[np.searchsorted(ages, knots)])
    rise = at_ends[step + 1] - at_ends[step]
    straight = (ages - ends[step]) / (ends[step + 1] - ends[step])
    guided = ratio(guide - at_ends[step], rise, 0.0)
    return Inside(ages, step, np.where(np.abs(rise) > _FLAT, guided, straight), assumed)


def inside_steps(pattern: Pattern, ages: Ints, observed: Pattern | None = None) -> Inside:
    """Follow the `observed` pattern where it has more ages, and a Weibull curve between those that are known.

    `ages` include the pattern's own and go no further. Shares are kept within 0 to 1.
    """
    knots = np.asarray(pattern.ages, dtype=np.int64)
    known = pattern if observed is None or np.isin(observed.ages, knots).all() else observed
    known_ages = np.asarray(known.ages, dtype=np.int64)
    assumed = np.setdiff1d(ages, np.union1d(known_ages, knots))
    if np.isin(ages, known_ages).all():
        guide = known.at(ages)
    else:
        every_age = np.union1d(ages[ages < known_ages[-1]], known_ages)
        curve = _bounded(follow(known_ages, every_age, weibull_guide(known, every_age)))
        guide = np.interp(ages, every_age, curve.fill(known.developed))
    return _bounded(follow(knots, ages, guide, tuple(assumed.tolist())))


def _bounded(inside: Inside) -> Inside:
    return replace(inside, share=np.clip(inside.share, 0, 1))


def observed_pattern(triangle: Triangle) -> Pattern | None:
    """The volume-weighted chain ladder on all valuations. None unless each step has a link ratio."""
    finest = triangle.finest
    paired = finest.known[:, :-1] & finest.known[:, 1:]
    if not paired.any(axis=0).all():
        return None
    start = np.where(paired, finest.values[:, :-1], 0.0).sum(axis=0)
    end = np.where(paired, finest.values[:, 1:], 0.0).sum(axis=0)
    # Working back from the last age lets the first ones be zero. A later step with no volume is passed over.
    has_begun = np.logical_or.accumulate(start > 0)
    sound = (start > 0) & (end > 0)
    back = np.where(sound, ratio(start, end, 1.0), np.where(has_begun, 1.0, 0.0))
    developed = np.append(np.cumprod(back[::-1])[::-1], 1.0)
    return Pattern(finest.ages, developed, finest.origin_months)


def weibull_guide(pattern: Pattern, ages: Ints) -> Floats:
    """A Weibull delay from accident to development, fitted to the pattern by least squares (after Boor 2014).

    g(t) is the mean of 1 - exp(-((t - d) / scale) ^ shape) over accidents in the middle d of each month of the origin
    period, each counting as zero until it happens.
    """
    from scipy.optimize import least_squares

    accidents = np.arange(pattern.origin_months) + 0.5

    def curve(logs: Floats, at: Floats | Ints) -> Floats:
        shape, scale = np.exp(logs)
        delays = np.maximum(at[:, None] - accidents, 0)
        return np.asarray(-np.expm1(-((delays / scale) ** shape)).mean(axis=1))

    def misfit(logs: Floats) -> Floats:
        return curve(logs, pattern.ages) - pattern.developed

    starts = [np.log([1.0, scale]) for scale in (1.0, 4.0, 12.0, 36.0, 108.0)]
    best = min(starts, key=lambda logs: float(np.square(misfit(logs)).sum()))
    bounds = np.log([0.1, 0.05]), np.log([10.0, 5000.0])
    return curve(least_squares(misfit, best, bounds=bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12).x, ages)


def filled(pattern: Pattern, step: int) -> Pattern:
    """A given pattern with a share every `step` months, up to its tail."""
    all_ages = np.rint(pattern.ages).astype(np.int64)
    in_tail = all_ages > pattern.tail_age
    body = Pattern(all_ages[~in_tail], pattern.developed[~in_tail], pattern.origin_months)
    ages = ages_between(all_ages[~in_tail], step)
    if len(ages) == len(body.ages) or not np.isfinite(body.developed).all():
        return pattern
    inside = inside_steps(body, ages)
    return replace(
        pattern,
        ages=np.concatenate([ages, all_ages[in_tail]]),
        developed=np.concatenate([inside.fill(body.developed), pattern.developed[in_tail]]),
        assumed=tuple(sorted({*pattern.assumed, *inside.assumed})),
    )


def for_length(pattern: Pattern, months: int) -> Pattern:
    """From the pattern G of n months of accidents to that of m = `months` (after Robbin 2004).

        H(t) = n x (G(t) + G(t - n) + G(t - 2n) + ...),    G_m(t) = (H(t) - H(t - m)) / m,    both zero before age 0

    If m < n, noise in G would come back every n months and never die out. So after age m, G_m(t) is kept between G(t)
    and G(t + n - m), and it never falls if G does not.
    """
    length = pattern.origin_months
    if months == length:
        return pattern
    unit = QUARTER if months % QUARTER == 0 and length % QUARTER == 0 else 1
    ages = np.arange(unit, int(pattern.ages[-1]) + max(months - length, 0) + unit, unit)
    whole = pattern.at(ages)
    by_period = np.pad(whole, (0, -len(ages) % (length // unit))).reshape(-1, length // unit)
    built_up = length * by_period.cumsum(axis=0).ravel()[: len(ages)]
    developed = (built_up - np.pad(built_up, (months // unit, 0))[: len(ages)]) / months
    if months < length:
        older = pattern.at(ages + length - months)
        bounded = np.clip(developed, np.minimum(whole, older), np.maximum(whole, older))
        developed = np.where(ages > months, bounded, developed)
        if (np.diff(pattern.developed) >= -_FLAT).all():
            developed = np.maximum.accumulate(developed)
    developed[-1] = pattern.developed[-1]
    exact = pattern.knows(ages[ages <= pattern.tail_age]).all()
    return Pattern(ages, developed, months, pattern.tail_age, () if exact else tuple(ages.tolist()))


def adapted(pattern: Pattern, triangle: Triangle) -> Pattern:
    """A given pattern for a triangle's origin periods, and at every quarter if the triangle needs that."""
    if triangle.earned_only or pattern.origin_months != triangle.origin_months:
        step = interim_step(triangle) if pattern.origin_months >= QUARTER else 1
        pattern = filled(pattern, step)
    return for_length(pattern, triangle.origin_months)
