"""Forecasts scored on flights that they have not seen."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from uq.assurance.backtest import backtest
from uq.assurance.launch_growth import GrowthModel, fit_launch_growth
from uq.assurance.launch_log import Flight, arrange

COLUMNS = ("--vehicle", "type", "--outcome", "category", "--success", "O", "--from", 1990, "--json")


def maturing_fleet(rng, vehicles, flights=25):
    """Synthetic: flight k fails with probability 0.03 + 0.37 / k. Some dates are shared."""
    return [
        Flight(f"v{v}", start + timedelta(90 * (k // 2)), rng.random() > 0.03 + 0.37 / k)
        for v in range(vehicles)
        for start in [datetime(1998 + v % 12, 1, 1)]
        for k in range(1, flights + 1)
    ]


def test_the_public_log_by_julian_day(uq_cli, shared):
    run = uq_cli("backtest", shared / "public/launches.csv", "--date", "JD", *COLUMNS)
    losses = {name: model["log_loss"] for name, model in run.json["models"].items()}
    six = ("uniform", "jeffreys", "confident", "diffuse", "world", "families")
    expected = [0.22265, 0.20226, 0.18504, 0.17055, 0.15783, 0.16250]
    assert [losses[name] for name in six] == approx(expected, abs=5e-6)
    assert (run.status, run.json["flights"]) == (0, 2275)
    assert run.json["best"] == min(losses, key=losses.get)
    gain = run.json["growth_gain"]
    assert gain["gain"] == approx(1 - losses["growth"] / losses[gain["over"]])
    assert gain["ci95"][0] < gain["gain"] < gain["ci95"][1]
    assert "row 1014 ('Soyuz-FG') is dated 2918" in run.err


def test_the_public_log_by_date(uq_cli, shared):
    run = uq_cli("backtest", shared / "public/launches.csv", "--date", "launch_date", *COLUMNS)
    assert run.status == 0
    assert "13 failures with no date: rows 549, 552, " in run.err
    assert "2918" in run.err


@pytest.mark.parametrize("cut", [datetime(2005, 1, 1), datetime(2007, 6, 30)])
def test_no_future_outcome_leaks_into_a_forecast(cut):
    flights = maturing_fleet(np.random.default_rng(1), 24)
    before = backtest(flights, 2003)
    flipped = [f._replace(success=f.success != (f.date >= cut)) for f in flights]
    dropped = [f for f in flipped if f.date <= cut]
    known = sum(f.date <= cut for f in before.flights)
    assert any(f.date == cut for f in flights)
    for other in (backtest(flipped, 2003), backtest(dropped[::-1], 2003)):
        for name, forecasts in before.forecasts.items():
            assert other.forecasts[name][:known] == approx(forecasts[:known], rel=1e-9)
    later = backtest(flipped, 2003).forecasts["growth"][known:]
    assert later != approx(before.forecasts["growth"][known:], rel=0.1)


def test_the_fit_uses_only_the_twenty_years_before():
    flights = maturing_fleet(np.random.default_rng(2), 24)
    ancient = [Flight("old", datetime(1970, 1, 1) + timedelta(k), k % 2 == 0) for k in range(99)]
    fits = [backtest(log, 2010).growth_fits[2010] for log in (flights, flights + ancient)]
    assert vars(fits[0]) == approx(vars(fits[1]))


def test_the_growth_forecast_by_hand():
    model = GrowthModel(first=0.3, mature=0.1, learning=1.0, weight=4.0, discount=0.5)
    flights = [Flight("a", datetime(2000 + k, 1, 1), k != 0) for k in range(3)]
    third = (4 * (0.1 + 0.2 / 3) + 0.5) / (4 + 1.5)
    assert model.failure_forecasts(arrange(flights)) == approx([0.3, (4 * 0.2 + 1) / 5, third])
    assert model.success_after(np.array([0.0, 1.0])) == approx(1 - third)


def test_the_growth_fit_finds_a_known_law():
    rng, start = np.random.default_rng(3), datetime(2000, 1, 1)
    flights = [
        Flight(f"v{v}", start + timedelta(k), rng.random() > 0.03 + 0.37 / k)
        for v in range(600)
        for k in range(1, 26)
    ]
    k = np.array([1, 2, 5, 25])
    assert fit_launch_growth(flights).prior_failure(k) == approx(0.03 + 0.37 / k, rel=0.15)


@pytest.mark.parametrize(
    "dates",
    [
        ("2001-03-01", "2002-03-01", "2003-03-01"),
        ("2001", "2002", "2003"),
        ("2451969.5", "2452334.5", "2452699.5"),
    ],
)
def test_a_small_log_by_hand(uq_cli, write_case, dates):
    text = "Vehicle,Date,Outcome\nA,{2},yes\nA,{0},no\na ,{1},yes\nB,,yes\n".format(*dates)
    run = uq_cli("backtest", write_case(text, "log.csv"), "--from", 2002, "--json")
    assert run.json["flights"] == 2
    assert run.json["models"]["uniform"]["log_loss"] == approx((math.log(3) + math.log(2)) / 2)
    assert run.json["models"]["uniform"]["brier"] == approx((4 / 9 + 1 / 4) / 2)
    assert "left out 1 flight with no date: row 5" in run.err
    assert "took 'a' as 'A'" in run.err
