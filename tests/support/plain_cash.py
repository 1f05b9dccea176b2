"""The cash model in plain numpy, written from docs/cash-model.md alone.

It covers an account that is open on working days only, has 250 ordinary flows or more of both
signs, has no sure shift, and makes one recurring payment, whose days are given and whose
amount has no step. The steps have the page's numbers, and
the short names are its symbols, capitals included.
"""
# ruff: noqa: N803, N806

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tests.support.plain_tail import BayesTail

DAY = pd.Timedelta(days=1)


class State(NamedTuple):
    """What the model remembers: of one account, or in arrays, of many paths."""

    L: float
    u: float = 1.0
    e: tuple = (0.0, 0.0, 0.0)


def next_level(L, x):
    return L + 0.01 * (np.minimum(np.abs(x), 8 * L) - L)


def next_errors(e, c):
    return c, 0.7 * e[1] + 0.3 * c, 0.95 * e[2] + 0.05 * c


def calendar_columns(days):
    """The table of zeros and ones, for all the open days from the first to the last."""
    before = pd.bdate_range(days[0] - 40 * DAY, days[0] - DAY)
    after = pd.bdate_range(days[-1] + DAY, days[-1] + 40 * DAY)
    open_days = [*before, *days, *after]
    rows = []
    for i, day in enumerate(days, start=len(before)):
        closed_before = [day - j * DAY for j in range(1, (day - open_days[i - 1]).days)][:4]
        closed_after = [day + j * DAY for j in range(1, (open_days[i + 1] - day).days)][:5]
        earlier = sum(each.month == day.month for each in open_days[i - 5 : i])
        later = sum(each.month == day.month for each in open_days[i + 1 : i + 5])
        groups = [
            (1, [0]),
            (7, [day.day_of_week]),
            (35, [7 * ((day.day - 1) // 7) + day.day_of_week]),
            (31, [each.day - 1 for each in [day, *closed_before]]),
            (31, [each.day - 1 for each in closed_after]),
            (5, [earlier]),
            (4, [later]),
            (1, [0 for each in closed_before if each.day_of_week < 5]),
            (2, [j for j in (0, 1) if open_days[i - j - 1] != day - (j + 1) * DAY][:1]),
            (2, [j for j in (0, 1) if open_days[i + j + 1] != day + (j + 1) * DAY][:1]),
        ]
        rows.append([column in ones for width, ones in groups for column in range(width)])
    return np.array(rows, float)


def regress(X, y, W):
    """The ridge coefficients, and each row's prediction from the other rows."""
    D = np.diag([0] + [1] * (X.shape[1] - 1))
    inverse = np.linalg.inv(X.T * W @ X + 8 * D)
    gamma = inverse @ (X.T * W) @ y
    leverage = W * np.sum(X @ inverse * X, axis=1)
    prediction = y - (y - X @ gamma) / (1 - leverage)
    mean = np.average(y, weights=W)
    if W @ (y - prediction) ** 2 < W @ (y - mean) ** 2:
        return gamma, prediction
    return mean * np.eye(len(gamma))[0], np.full(len(y), mean)


def season(t, ordinary, c, W, span):
    """The season on the days t, from the clipped errors c of those that are ordinary."""
    T = S = 0
    for j in range(1, span // 365 + 2):
        for other in (t - round(365.25 * j), t + round(365.25 * j)):
            K = np.maximum(1 - np.abs(other[:, None] - t[ordinary]) / 15, 0)
            K[other < t[ordinary][0]] = 0
            T, S = T + K @ (W * c), S + K @ W
    R = T / (15 * W.sum() / span + S)
    known = R[ordinary]
    return R * np.clip(W @ (known * c) / (1.05 * W @ known**2), 0, 2)


def activity(weekdays, w, had_flow):
    """The chance of an ordinary flow on each weekday, where every open day is a working day."""
    group = np.average(had_flow, weights=w)
    chance = (np.bincount(weekdays, w * had_flow) + 10 * group) / (np.bincount(weekdays, w) + 10)
    return np.where(chance > 0.97, 1, chance)


def running_mean(y, decay):
    """Step 3 of the amounts: the last mean, each E, and the errors from the second amount on."""
    f, E, r = y[0], [1], []
    for amount in y[1:]:
        E.append(1 + decay * E[-1])
        r.append(amount - f)
        f += r[-1] / E[-1]
    return f, np.array(E), np.array(r)


def level_path(logs, t):
    """Step 2 of the amounts: the fitted log level, and its growth in a day at the end."""
    squares, line = np.sum((logs - logs.mean()) ** 2), np.polyfit(t, logs, 1)
    left = np.sum((logs - np.polyval(line, t)) ** 2)
    variance = max(left / (len(logs) - 2), max(usual_deviation(logs), 0.005) ** 2)
    if (squares - left) / variance > 10:
        return np.polyval(line, t), line[0]
    return np.zeros(len(logs)), 0


def usual_deviation(y):
    return np.sort(np.abs(np.diff(y)))[3 * (len(y) - 1) // 4] / 1.63


def held_in(y):
    """Step 1 of the amounts."""
    inner = (np.median(y[t - 1 : t + 2]) for t in range(1, len(y) - 1))
    medians, delta = np.array([np.median(y[:3]), *inner, y[-2]]), usual_deviation(y)
    return np.clip(y, medians - 3 * delta, medians + 3 * delta)


def next_amount(y, N, w, t):
    """An outflow's mean and variance, its growth, and what was expected of each past amount."""
    n = len(y)

    # 1. One-offs, and 2. the level.
    path, growth = level_path(np.log(held_in(y)), t)
    factors = np.exp(path[-1] - path)
    y, N = held_in(y * factors), N * factors**2

    # 3. Mean.
    f, E, r = running_mean(y, 1)
    for decay in (0.8, 0.5):
        other = running_mean(y, decay)
        if w[1:] @ np.abs(other[2]) < 0.95 * w[1:] @ np.abs(r):
            f, E, r = other

    # 4. Variance.
    V = max(np.average(r**2 - N[1:] * (1 + 1 / E[:-1]), weights=w[1:]), 0) + N[-1] / E[-1]
    variance = V * (1 + 2 / n) + (0.1 * f) ** 2 / 2 ** (n - 2)
    return f, variance, growth, (y - np.append(0, r)) / factors


def suspected_step(y, scale, L, errors, ages):
    """The chance, mean and deviation of a shift in the mean flow that is not sure.

    Each shift is a regression of its own here, on a dense table.
    """
    n, t = len(y), np.arange(len(y))
    steps, slides = np.arange(20, n - 4), np.arange(n - 59)
    shapes = np.hstack([t[:, None] >= steps, np.maximum(t[:, None] + 1 - slides, 0) / (n - slides)])
    hazard = np.append(5e-5 + 0.003 * 0.99 ** ages[steps], np.full(len(slides), 1e-4))
    ahead, options = np.append(np.ones(len(steps)), 1 + 30 / (n - slides)), []
    rate, half = np.polyfit(t, np.log(L), 1)[0], n // 2
    is_growth = np.log(errors[-half:].sum() / errors[:half].sum()) / half / rate > 1 / 2
    for G in [np.ones(n)] + [np.exp(rate * (t - t[-1]))] * int(is_growth):
        B = G / scale
        seen = np.average(shapes, axis=0, weights=B**2)
        r, S = y - B * (B @ y) / (B @ B), (shapes - seen) * B[:, None]
        options.append((r, S, r @ S, np.sum(S**2, axis=0), ahead - seen))

    left = [r - S[:, k] * T[k] / E[k] for r, S, T, E, _ in options for k in [np.argmax(T**2 / E)]]
    best = min(left, key=lambda r: r @ r)
    sums = {j: np.convolve(best, np.ones(j), "valid") for j in (5, 20, 60)}
    runs = (np.mean(s**2) / j / (1 + np.sqrt(4 * j / 3 / n)) for j, s in sums.items())
    ratio = max(1, max(runs) / np.mean(best**2))
    phi, hazard = np.mean(best**2) * ratio**2, hazard / ratio**6

    P, found = phi / (0.9 * scale[-20:].mean()) ** 2, []
    for r, _, T, E, U in options:
        odds = hazard * np.exp(T**2 / (E + P) / phi / 2) / np.sqrt(1 + E / P)
        likelihood = np.log1p(odds.sum()) - r @ r / 2 / phi
        found.append((likelihood, odds, U * T / (E + P), U**2 * phi / (E + P)))
    _, odds, sizes, errors = max(found, key=lambda each: each[0])
    chance, mean = odds.sum() / (1 + odds.sum()), np.average(sizes, weights=odds)
    assert chance < 0.9
    deviation = np.sqrt(np.average((sizes - mean) ** 2 + errors, weights=odds))
    return max(chance - 0.12, 0) / 0.88, mean, deviation


class PlainCash:
    """The model fitted to an account's flows, with forecasts for the weekdays that follow."""

    def __init__(self, flows, paydays, horizon=20):
        self.days = flows.index.append(pd.bdate_range(flows.index[-1] + DAY, periods=horizon))
        self.losses, self.rows = -flows.to_numpy(), len(flows)
        self.due = self.days.isin(paydays)
        paid = self.due[: self.rows]
        self.ordinary = np.flatnonzero(~paid & (self.losses != 0))
        self.w = 0.998 ** np.arange(self.rows)[::-1]
        weekdays = self.days.day_of_week.to_numpy()
        chances = activity(weekdays[: self.rows][~paid], self.w[~paid], self.losses[~paid] != 0)
        self.pi = chances[weekdays]

        location, scale = self.fit_ordinary_flow()
        z = ((self.losses - location) / scale)[self.ordinary]
        self.tail = BayesTail(z, fraction=0.1)
        self.residuals, self.chances = self.tail_as_points()

        pi = self.pi[: self.rows]
        q = (1 + np.minimum(z**2, 49).sum()) / (1 + len(z))
        noise = pi * (q * scale**2 + (1 - pi) * location**2)
        t = (self.days - self.days[0]).days.to_numpy()
        amounts, paid_on = (self.losses - pi * location)[paid], t[: self.rows][paid]
        f, variance, growth, expected = next_amount(amounts, noise[paid], self.w[paid], paid_on)
        self.payment = stats.gamma(f**2 / variance, scale=variance / f)
        self.grown = np.exp(growth * (t - paid_on[-1]))

        shown = np.union1d(self.ordinary, np.flatnonzero(paid & (pi == 1)))
        unpaid, wide = self.losses.copy(), scale.copy()
        unpaid[paid] -= expected
        wide[paid] *= np.sqrt(1 + variance / np.maximum(noise, scale**2)[paid])
        effect = self.L * (self.m[: self.rows] - self.m[self.ordinary].mean())
        z = ((unpaid - location) / wide)[shown]
        y = ((location - effect) / wide)[shown] + np.clip(z, -2, 2) / np.mean(np.abs(z) < 2)
        errors = np.minimum(np.abs(z), 6) * wide[shown]
        self.step = suspected_step(y, wide[shown], self.L[shown], errors, self.rows - 1 - shown)

    def fit_ordinary_flow(self):
        """Fit the ordinary flow, and give each past day's location and scale."""
        ordinary, columns = self.ordinary, calendar_columns(self.days)
        X, x, w, n = columns[ordinary], self.losses[ordinary], self.w[ordinary], len(ordinary)

        # 1. Level.
        first = np.sort(np.abs(x[:100]))
        levels = [np.minimum(first, 16 * first[50]).mean()]
        for flow in x[:-1]:
            levels.append(next_level(levels[-1], flow))
        y = x / levels
        clipped = np.clip(y, -8, 8)

        # 2. A first pattern.
        d = np.abs(y - regress(X, clipped, w)[1])

        # 3. Spread.
        spread_gamma, log_spread = regress(X, np.log(d + np.minimum(d, 8).mean() / 2), w)
        s0 = np.exp(log_spread)

        # 4. Pattern.
        W = w * (stats.gmean(s0) / s0) ** 2
        pattern_gamma, p = regress(X, clipped, W / np.maximum(d / (1.5 * s0), 1))

        # 5. Season.
        t = (self.days - self.days[ordinary[0]]).days.to_numpy()
        errors = np.clip(y - p, -7 * s0, 7 * s0)
        seasonal = season(t, ordinary, errors, W, span=t[self.rows - 1] + 1)
        m = p + seasonal[ordinary]

        # 6. AR weights.
        c, on_every_day = np.clip(y - m, -7 * s0, 7 * s0), np.zeros(self.rows)
        on_every_day[ordinary] = c
        averages = [(0, 0, 0)]
        for error in on_every_day:
            averages.append(next_errors(averages[-1], error))
        H = np.array(averages)[ordinary]
        HWH = H.T * W @ H
        b = np.linalg.solve(HWH + 25 / n * np.diag(np.diag(HWH)), H.T * W @ c)
        self.b = b * 0.8 / max(b.sum(), 0.8)

        # 7. Shocks.
        k = np.minimum(np.abs(y - m - H @ self.b) / s0, 8)
        shocks = k / k.mean()

        # 8. Volatility weight.
        u = [1]
        for shock in shocks[:-1]:
            u.append(u[-1] + 0.2 * (min(shock, 8 * u[-1]) - u[-1]))
        u = np.array(u)
        self.g = np.clip((u - 1) @ (shocks - 1) / np.sum((u - 1) ** 2), 0.1, 0.7)

        # 9. Error of the mean.
        self.sigma = c.std() / np.sqrt(w.sum())

        # 10. Residuals.
        self.m, self.s = columns @ pattern_gamma, k.mean() * np.exp(columns @ spread_gamma)
        self.m[ordinary], self.s[ordinary] = m, k.mean() * s0
        self.m[self.rows :] += seasonal[self.rows :]
        self.state, track = State(levels[0]), []
        for day, loss in enumerate(self.losses):
            track.append((*self.forecast(self.state, day), self.state.L))
            self.state = self.update(self.state, day, loss, day in ordinary)
        location, scale, self.L = np.transpose(track)
        return location, scale

    def forecast(self, state, day):
        """A day's location and scale, from the state before it."""
        a, v = self.b @ state.e, 1 + self.g * (state.u - 1)
        return state.L * (self.m[day] + a), state.L * self.s[day] * v

    def update(self, state, day, x, is_ordinary):
        """The state after a day with the flow x."""
        (L, u, averages), s = state, self.s[day]
        e = x / L - self.m[day]
        k = np.abs(e - self.b @ averages) / s
        return State(
            np.where(is_ordinary, next_level(L, x), L),
            np.where(is_ordinary, u + 0.2 * (np.minimum(np.maximum(k, 0.1), 8 * u) - u), u),
            next_errors(averages, is_ordinary * np.clip(e, -7 * s, 7 * s)),
        )

    def tail_as_points(self):
        """The residuals' law as points with chances: the body's, and thin slices of the tail."""
        tail = self.tail
        edges = tail.threshold + np.expm1(np.linspace(0, 6, 1000))
        points = np.concatenate([tail.body, (edges[1:] + edges[:-1]) / 2])
        in_body = np.full(len(tail.body), (1 - tail.share) / len(tail.body))
        chances = np.concatenate([in_body, -np.diff(tail.survival(edges))])
        return points, chances / chances.sum()

    def later_day(self, skipped):
        """The location and scale of the day that follows some skipped ones."""
        (L, u, e), impulse, psi = self.state, next_errors((0, 0, 0), 1), []
        for _ in range(skipped):
            psi.append(self.b @ impulse)
            e, impulse = next_errors(e, self.b @ e), next_errors(impulse, psi[-1])
        v = (1 + 0.8**skipped * self.g * (u - 1)) * np.sqrt(1 + np.sum(np.square(psi)))
        day = self.rows + skipped
        return L * (self.m[day] + self.b @ e), L * self.s[day] * v

    def one_day(self, level, date):
        """LaR for one day, at a level that lies within the residuals' tail."""
        day = self.days.get_loc(date)
        location, scale = self.later_day(skipped=day - self.rows)
        pi = self.pi[day]
        if not self.due[day]:
            return location + scale * self.tail.above((1 - level) / pi)

        def chance_above(total):
            rests = total - location - scale * self.residuals
            with_flow = self.chances @ self.payment.sf(rests / self.grown[day])
            return pi * with_flow + (1 - pi) * self.payment.sf(total / self.grown[day])

        return optimize.brentq(lambda total: chance_above(total) - (1 - level), 0, 1e6)

    def peaks(self, paths, rng):
        """Each simulated path's highest cumulative loss within the horizon."""
        ones = np.ones(paths)
        state = State(self.state.L, self.state.u, tuple(each * ones for each in self.state.e))
        total, peak = 0, -np.inf

        # 1. One drift for each path, and one step or none.
        drift = rng.normal(0, self.sigma, paths)
        step = (rng.random(paths) < self.step[0]) * rng.normal(*self.step[1:], paths)
        for day in range(self.rows, len(self.days)):
            # 2. The ordinary flow.
            location, scale = self.forecast(state, day)
            z = rng.choice(self.residuals, paths, p=self.chances)
            comes = rng.random(paths) < self.pi[day]
            x = comes * (location + state.L * drift + scale * z)

            # 3. The state.
            state = self.update(state, day, x, comes)

            # 4. The payment.
            paid = self.grown[day] * self.payment.rvs(paths, rng) if self.due[day] else 0
            total = total + x + comes * step + paid
            peak = np.maximum(peak, total)
        return peak
