"""Crow-AMSAA growth against NIST's handbook, ReliaWiki and MIL-HDBK-189C."""

import json

import numpy as np
import pytest
from pytest import approx

from uq.assurance.growth import fit_times
from uq.assurance.growth_trials import fit_trials


@pytest.fixture
def examples(data):
    return json.loads((data / "growth_examples.json").read_text())


@pytest.fixture
def growth(uq_cli, write_case):
    def run(header, rows, *flags):
        table = write_case("\n".join([header, *map(str, rows)]), "growth.csv")
        return uq_cli("growth", table, *flags, "--json")

    return run


def test_time_terminated(examples, growth):
    nist = examples["nist_8.4.5.2"]
    found = growth("Time (h)", nist["times"], "--end", nist["T"], "--confidence", 0.8).json
    published = nist["published"]
    assert found["beta"] == approx(nist["recomputed"]["b_mle"])
    assert found["beta_unbiased"] == approx(published["b_unbiased"])
    assert found["scale_unbiased"] == approx(published["a"])
    assert found["mtbf_unbiased"] == approx(published["mtbf"])
    assert found["mtbf_unbiased_interval"] == approx(published["mtbf80"])


def test_failure_terminated(examples, growth):
    example = examples["reliawiki_failure_terminated"]
    found = growth("hours to failure", example["times"], "--target-mtbf", 100).json
    ours = [found[key] for key in ("beta", "scale", "intensity", "mtbf")]
    assert ours == approx(list(example["recomputed"].values()))
    assert ours == approx(list(example["published"].values()), rel=3e-3)
    beta, scale = ours[:2]
    assert 1 / (scale * beta * found["time_to_target"] ** (beta - 1)) == approx(100)


def test_one_shot_trials(examples, growth):
    example = examples["mil_hdbk_189c_discrete"]
    rows = map("{},{}".format, example["trials"], example["failures"])
    found = growth("trials,failures", rows).json
    for source, tolerance in (("recomputed", 1e-5), ("published", 5e-4)):
        scale, beta, reliabilities = example[source].values()
        ours = [found["scale"], found["beta"], *found["reliabilities"]]
        assert ours == approx([scale, beta, *reliabilities], abs=tolerance)


def test_a_log_of_outcomes_is_taken_by_date(growth):
    outcomes = "FSFSSSFSSSSSSS"
    rows = [f"{2001 + k},{outcome}" for k, outcome in enumerate(outcomes)]
    found = growth("date,outcome", rows[::-1]).json
    assert found["beta"] == approx(fit_trials([1] * 14, [o == "F" for o in outcomes]).beta)


@pytest.mark.parametrize("end", [None, 1000.0])
def test_intervals_keep_their_confidence(end):
    rng, beta, scale, hits = np.random.default_rng(1), 0.6, 0.25, []
    for _ in range(300):
        times = (np.cumsum(rng.exponential(size=60)) / scale) ** (1 / beta)
        fit = fit_times(times[times < end] if end else times[:3], end, 0.8)
        mtbf = 1 / (scale * beta * fit.end ** (beta - 1))
        pairs = ((fit.mtbf_interval, mtbf), (fit.beta_interval, beta))
        hits.append([low < truth < high for (low, high), truth in pairs])
    assert np.mean(hits, axis=0) == approx([0.84 if end else 0.8, 0.8], abs=0.06)


def test_a_poor_fit_is_warned_of(growth):
    bursts = [*np.linspace(100, 110, 15), *np.linspace(900, 910, 15)]
    assert "fits these failures poorly" in growth("time", bursts, "--end", 1000).err


@pytest.mark.parametrize(
    ("header", "rows", "flags", "reason"),
    [
        ("time", [5, 35, 3, 132], (), "row 4, column 'time': 3 is less than the time above"),
        ("time", [5, 35], (), "cannot be fitted to 2 failures"),
        ("time", [5, 35, 50], ("--end", 40), "before the failure at 50"),
        ("trials,failures", ["5,6", "5,1"], (), "row 2, column 'trials'"),
        ("trials,failures", ["5,0", "5,0"], (), "uq demonstrate"),
        ("a,b", ["1,2"], (), "--column"),
    ],
)
def test_refusals(growth, header, rows, flags, reason):
    run = growth(header, rows, *flags)
    assert run.status == 2
    assert reason in run.err
