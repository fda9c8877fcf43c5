import codecs

import pytest

import uq

MISTAKES = [
    ("std = 0.016", "std = -0.016", "variables.thickness: std must be positive"),
    ("std = 0.016", "stdev = 0.016", "variables.thickness.stdev: unknown key. Did you mean 'std'"),
    ("[limit_states]", "[limitstates]", "limitstates: unknown key. Did you mean 'limit_states'"),
    ('"normal", mean = 2.455', '"normle", mean = 2.455', "Did you mean 'normal'"),
    ('"16.8 MPa"', '"16.8 mm"', "constants.pressure: as the model's pressure, it is in mm"),
    ('"16.8 MPa"', '"16,8 MPa"', "constants.pressure: the number"),
    ('"16.8 MPa"', "16.8 MPa", "not valid TOML"),
    ("pressure =", "presure =", "Is constants.presure a misspelling of it?"),
    ('"vessel"', '"vesel"', "model.provider: unknown provider 'vesel'. Did you mean 'vessel'"),
    ('"hemispherical"', '"hemisphere"', "Did you mean 'hemispherical'"),
    ("allowable - cyl", "thickness - cyl", "limit_states.three_sigma: mm (a length) cannot be"),
    ("allowable - cylinder", "allowable - cylindr", "Did you mean 'cylinder_von_mises'"),
    ("[model]", "[system]\nfails = 'yeilding'\n[model]", "system.fails: 'yeilding' is no limit"),
    ("[model]", "[analysis]\ntolerance = 5\n[model]", "analysis.tolerance: must lie between"),
    ("[model]", "[gates]\n[model]", "Run it with `uq tree`"),
    ("title =", "format = 2\ntitle =", "from a later failprob"),
    (
        '[model]\nprovider = "vessel"\nhead = "hemispherical"',
        '[model]\nprovider = "vessel"\nhead = "torispherical"\n'
        "crown_radius = 105\nknuckle_radius = 60",
        "knuckle_radius",
    ),
]


@pytest.fixture
def motor(cases):
    return (cases / "motor_case.toml").read_text("utf-8")


@pytest.mark.parametrize(("old", "new", "message"), MISTAKES, ids=[m[1][:24] for m in MISTAKES])
def test_a_mistake_gets_the_file_the_key_and_the_mend(uq_cli, write_case, motor, old, new, message):
    assert old in motor
    done = uq_cli("run", write_case(motor.replace(old, new), "motor.toml"), "--json")
    assert (done.status, done.out) == (2, "")
    assert "motor.toml: " in done.err
    assert message in done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "krigging"], "--method: unknown value 'krigging'. Did you mean 'kriging'"),
        (["--seed", "-1"], "--seed: must be a whole number"),
        (["--samples", "0"], "--samples: must be a whole number, 1 or more"),
        (["--tolerance", "nan"], "--tolerance: must be a finite number"),
        (["--method", "mc", "--samples", "1e3", "--budget", "10"], "is more than --budget"),
        (["--method", "kriging", "--budget", "2"], "--budget: kriging needs 3 calls or more"),
    ],
)
def test_a_bad_flag_is_named(uq_cli, cases, flags, message):
    done = uq_cli("run", cases / "motor_case.toml", *flags)
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
    ],
)
def test_a_case_reads_alike_however_it_was_saved(tmp_path, motor, save):
    text = motor.replace("kgf/mm^2", "kgf/mm²").replace("motor case", "moteur à 20 °C")
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(save(text))
    assert uq.load(tmp_path / "saved.toml").document == uq.load(tmp_path / "clean.toml").document


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "limit_states: none is given"),
        (bytes(range(256)), "not a text file"),
        (b"#" * 2_000_000, "larger than the limit"),
        (b"a = " + b"[" * 100_000, "nested too deeply"),
    ],
    ids=["empty", "binary", "large", "deep"],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, content, message):
    (tmp_path / "case.toml").write_bytes(content)
    with pytest.raises(uq.InputError, match=message):
        uq.load(tmp_path / "case.toml")


def test_a_missing_file_or_a_folder_is_refused(uq_cli, tmp_path):
    assert "no such file" in uq_cli("run", "absent.toml").err
    assert uq_cli("run", tmp_path).status == 2


def test_flags_override_the_analysis_table(uq_cli, write_case):
    case = write_case(
        "[variables]\nx = { dist = 'normal', mean = 0, std = 1 }\n[limit_states]\ng = '1 - x'\n"
        "[analysis]\nmethod = 'lhs'\nsamples = 500\nseed = 7\n"
    )
    result = uq_cli("run", case, "--samples", "300", "--json").json
    assert (result["method"], result["model_calls"], result["seed"]) == ("lhs", 300, 7)
