"""The equations of docs/cash-model.md, written out plainly, give the product's figures."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from quantail import Series, estimate, fit
from tests.test_docs import ROOT, blocks

PAGE, BDAY = ROOT / "docs" / "cash-model.md", pd.offsets.BDay()


def example():
    (code,), names = blocks(PAGE, "python"), {}
    exec(code, names)
    return names["flows"]


def dummies(day):
    """For an account that is open from Monday to Friday, with no holidays."""
    weekday, month = (
        day.day_of_week,
        pd.bdate_range(day.replace(day=1), day + pd.offsets.MonthEnd(0)),
    )
    late, early = (range(3 if weekday == 0 else 1), range(1, 3 if weekday == 4 else 1))
    place = month.get_loc(day)
    ones = [0, 1 + weekday, 8 + (day.day - 1) // 7 * 7 + weekday]
    ones += [42 + (day - pd.Timedelta(days=x)).day for x in late]
    ones += [73 + (day + pd.Timedelta(days=x)).day for x in early]
    ones += [105 + place] * (place < 5) + [109 + len(month) - place] * (len(month) - place <= 4)
    return np.bincount(ones, minlength=114)


def ridge(table, target, weights):
    inverse = np.linalg.inv(table.T * weights @ table + np.diag([0] + [8] * 113))
    coefficients = inverse @ (table.T * weights) @ target
    leverages = weights * np.sum(table @ inverse * table, axis=1)
    errors = (target - table @ coefficients) / (1 - leverages)
    mean = np.average(target, weights=weights)
    if weights @ errors**2 < weights @ (target - mean) ** 2:
        return coefficients, target - errors
    return mean * np.eye(114)[0], np.full(len(target), mean)


def slopes(columns, target, weights, penalty):
    products = columns.T * weights @ columns
    return np.linalg.solve(
        products + penalty * np.diag(np.diag(products)), columns.T * weights @ target
    )


def averaged(average, size, decay):
    return average + (1 - decay) * (np.minimum(size, 8 * average) - average)


def before_each(sizes, first, step):
    found = [first]
    for size in sizes[:-1]:
        found.append(step(found[-1], size))
    return np.array(found)


def lagged(lags, error):
    return [error, 0.7 * lags[1] + 0.3 * error, 0.95 * lags[2] + 0.05 * error]


def forecast(model, state, pattern, spread):
    level, mean_shock, lags = state
    volatility = 1 + model.g * (mean_shock - 1)
    return level * (pattern + model.b @ np.array(lags)), level * spread * volatility


def after(model, state, pattern, spread, loss):
    level, mean_shock, lags = state
    error = loss / level - pattern
    shock = np.maximum(np.abs(error - model.b @ np.array(lags)) / spread, 0.1)
    lags = lagged(lags, np.clip(error, -7 * spread, 7 * spread))
    return averaged(level, np.abs(loss), 0.99), averaged(mean_shock, shock, 0.8), lags


def ordinary_model(losses, dates, is_ordinary):
    """`dates` go on past the window, for as many days as are forecast."""
    table, rows = np.array([*map(dummies, dates)]), np.flatnonzero(is_ordinary)
    x, w = losses[rows], 0.998 ** (len(losses) - 1 - rows)
    first = np.minimum(np.abs(x[:100]), 16 * np.sort(np.abs(x[:100]))[50]).mean()
    y = x / before_each(np.abs(x), first, lambda level, size: averaged(level, size, 0.99))
    d = np.abs(y - ridge(table[rows], y.clip(-8, 8), w)[1])
    of_spread, logs = ridge(table[rows], np.log(d + np.minimum(d, 8).mean() / 2), w)
    s0 = np.exp(logs)
    weights = w * (stats.gmean(s0) / s0) ** 2
    of_pattern, p = ridge(table[rows], y.clip(-8, 8), weights / np.maximum(d / (1.5 * s0), 1))

    days, c = (dates - dates[rows[0]]).days.to_numpy(), (y - p).clip(-7 * s0, 7 * s0)
    shifted = days[:, None, None] + np.array([-1096, -730, -365, 365, 730, 1096])[:, None]
    near = (np.maximum(1 - np.abs(shifted - days[rows]) / 15, 0) * (shifted >= 0)).sum(axis=1)
    other = (
        near @ (weights * c) / (15 * weights.sum() / (days[len(losses) - 1] + 1) + near @ weights)
    )
    season = max(slopes(other[rows, None], c, weights, 0.05)[0], 0) * other
    m, errors = p + season[rows], np.zeros(len(losses))
    errors[rows] = c = (y - m).clip(-7 * s0, 7 * s0)
    lags = before_each(errors, [0, 0, 0], lagged)[rows]
    b = slopes(lags, c, weights, 25 / len(rows))
    b *= 0.8 / max(b.sum(), 0.8)
    k = np.minimum(np.abs(y - m - lags @ b) / s0, 8)
    u = before_each(k / k.mean(), 1, lambda mean, shock: averaged(mean, shock, 0.8)) - 1
    g = np.clip(u @ (k / k.mean() - 1) / (u @ u), 0.1, 0.7)

    pattern = table @ of_pattern + season * (np.arange(len(dates)) >= len(losses))
    spread = np.exp(table @ of_spread) * k.mean()
    pattern[rows], spread[rows] = m, s0 * k.mean()
    drift = c.std() / np.sqrt(w.sum())
    model = SimpleNamespace(b=b, g=g, pattern=pattern, spread=spread, drift=drift)
    state, track = (first, 1, [0, 0, 0]), []
    for t, loss in enumerate(losses):
        track.append(forecast(model, state, pattern[t], spread[t]))
        payday = (*state[:2], lagged(state[2], 0))
        state = after(model, state, pattern[t], spread[t], loss) if is_ordinary[t] else payday
    return model, state, *np.transpose(track)


def payment(amounts, noise, weights):
    """The mean and variance of the next amount, after more than four."""
    n, steps = len(amounts), np.sort(np.abs(np.diff(amounts)))
    reach = 3 * steps[3 * (n - 1) // 4] / 1.63
    middle = np.median([[amounts[2], *amounts[:-1]], amounts, [*amounts[1:], amounts[-2]]], axis=0)
    amounts, least = amounts.clip(middle - reach, middle + reach), np.inf
    for decay in (1, 0.8, 0.5):
        evidence = signal.lfilter([1], [1, -decay], np.ones(n))
        means = signal.lfilter([1], [1, -decay], amounts) / evidence
        errors = amounts[1:] - means[:-1]
        if (size := weights[1:] @ np.abs(errors)) < 0.95 * least:
            beyond_noise = errors**2 - noise[1:] * (1 + 1 / evidence[:-1])
            variance = max(np.average(beyond_noise, weights=weights[1:]), 0)
            least, mean, variance = size, means[-1], variance + noise[-1] / evidence[-1]
    return mean, variance * (1 + 2 / n) + (0.1 * mean) ** 2 / 2 ** (n - 2)


def tail_quantile(residuals, level):
    ordered, count = np.sort(residuals)[::-1], round(len(residuals) / 10)
    excesses = ordered[:count] - ordered[count]
    shape, scale = np.meshgrid(np.linspace(-0.6, 1.2, 60), np.geomspace(0.1, 3, 60))
    logs = stats.genpareto.logpdf(excesses[:, None, None], shape, scale=scale).sum(axis=0)
    posterior = np.exp(logs) * stats.t.pdf(shape, 8, 0.15, 0.125)

    def gap(excess):
        beyond = np.average(stats.genpareto.sf(excess, shape, scale=scale), weights=posterior)
        return count / len(residuals) * beyond - (1 - level)

    return ordered[count] + optimize.brentq(gap, 0, 50)


def test_the_example_prints_what_the_page_shows(capsys):
    example()
    assert [capsys.readouterr().out] == blocks(PAGE, "text")


@pytest.mark.parametrize("is_richer", [False, True], ids=["as on the page", "season and spread"])
def test_the_equations_give_the_products_figures(is_richer):
    flows, paths, rng = example(), 40_000, np.random.default_rng(1)
    if is_richer:
        flows[flows.index.month == 11] -= 10
        flows[flows.index.day_of_week == 0] += rng.normal(0, 20, 104)
    losses, count = -flows.to_numpy(), len(flows)
    dates = pd.bdate_range(flows.index[0], periods=count + 20)
    is_payday = dates.isin(dates.map(lambda day: BDAY.rollforward(day.replace(day=25))))
    paid = is_payday[:count]
    model, state, location, scale = ordinary_model(losses, dates, ~paid)
    residuals = ((losses - location) / scale)[~paid]
    noise = (np.minimum(residuals**2, 49).sum() + 1) / (len(residuals) + 1) * scale**2
    weights = 0.998 ** np.arange(count)[::-1]
    mean, variance = payment((losses - location)[paid], noise[paid], weights[paid])

    fitted = fit(Series(flows, "cash_flows"))
    day, month = (estimate(fitted, levels=[0.95], horizon=each) for each in (1, 20))
    assert fitted.pairs[0].track.residuals(fitted.losses).values == pytest.approx(residuals)
    (listed,) = day.recurring_payments
    assert (-listed.amount, listed.standard_deviation**2) == pytest.approx((mean, variance))
    location, scale = forecast(model, state, model.pattern[count], model.spread[count])
    expected = location + scale * tail_quantile(residuals, 0.95)
    assert day.risk[0].value_at_risk == pytest.approx(expected, rel=1e-3)

    state = (*state[:2], np.outer(state[2], np.ones(paths)))
    drifts, days = rng.normal(0, model.drift, paths), []
    for t in range(count, count + 20):
        location, scale = forecast(model, state, model.pattern[t] + drifts, model.spread[t])
        loss = location + scale * fitted.pairs[0].tail.loss_at(rng.random(paths))
        state = after(model, state, model.pattern[t], model.spread[t], loss)
        days.append(loss + is_payday[t] * rng.gamma(mean**2 / variance, variance / mean, paths))
    peak = np.quantile(np.cumsum(days, axis=0).max(axis=0), 0.95)
    assert month.risk[0].peak.value_at_risk == pytest.approx(peak, rel=0.005)
