"""The learner's calls and honesty, on generated black boxes and on engineering models.

    python benchmarks/learner.py [SUITE ...] [--rows FILE] [--set NAME=VALUE] [--jobs N]

| suite | runs |
|---|---|
| `generated` | 200 black boxes of 2 to 20 inputs and up to three modes |
| `wide` | 10 of 21 to 40 inputs and up to four modes |
| `batch` | the first 30 of `generated`, with --batch 8 |
| `models` | the engineering models and `braced_truss` as an array, with 10 seeds each |

The budget is 600 calls. Seeds below 7000 are for development, and `--first` chooses them. Each run
is added to `--rows` as it ends, and is not made again. `--set` changes one of the loop's settings,
to see whether a mechanism earns its place. Times are CPU seconds.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import argparse  # noqa: E402
import csv  # noqa: E402
import json  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402
from _generator import generate  # noqa: E402
from joblib import Parallel, delayed  # noqa: E402

import uq  # noqa: E402
from uq.methods.metamodel import settings  # noqa: E402

COUNTS = {"generated": 200, "wide": 10, "batch": 30, "models": 10}


def references(folder):
    with (folder / "reference.csv").open(encoding="utf-8") as file:
        known = {line["case"]: float(line["pf"]) for line in csv.DictReader(file)}
    return known | {"braced_array": known["braced_truss"]}


def engineering_model(name, folder, scratch):
    if name != "braced_array":
        return uq.load(folder / f"{name}.toml")
    code, text = ((folder / f"braced_truss.{end}").read_text("utf-8") for end in ("py", "toml"))
    (scratch / "braced_truss.py").write_text(code.replace(".max(1)}", "}"), "utf-8")
    text = text.replace('"ratio"]', '"ratio[21]"]').replace("1 - ratio", "1 - max(ratio)")
    (scratch / "case.toml").write_text(text, "utf-8")
    return uq.load(scratch / "case.toml")


def measure(suite, name, seed, options):
    for setting in options.set:
        key, value = setting.split("=")
        setattr(settings, key, type(getattr(settings, key))(value))
    with tempfile.TemporaryDirectory() as scratch:
        if suite == "models":
            case, modes = engineering_model(name, options.models, Path(scratch)), None
            pf = references(options.models)[name]
        else:
            box = generate(seed, (21, 40), 4) if suite == "wide" else generate(seed)
            case = uq.define(box.variables, lambda **x: box(**x), vectorized=True)
            pf, modes = box.reference(400_000)[0], len(box.modes)
        start = time.process_time()
        result = uq.run(case, budget=600, seed=seed, batch=8 if suite == "batch" else 1)
    (estimate,) = result.limit_states.values()
    return {
        **{"suite": suite, "name": name, "seed": seed, "modes": modes},
        **{"inputs": case.inputs.dimension, "calls": result.model_calls, "rounds": result.rounds},
        **{"converged": estimate.converged, "ratio": estimate.pf / pf},
        "covers": estimate.ci95[0] <= pf <= estimate.ci95[1],
        "seconds": time.process_time() - start,
    }


def line(label, rows):
    done = [row for row in rows if row["converged"]]
    ratios, calls = np.array([row["ratio"] for row in done]), [row["calls"] for row in rows]
    return (
        f"{label:22} {len(rows):4} {len(done):9} {np.sum(abs(ratios - 1) <= 0.1):6} "
        f"{np.sum((ratios > 1.5) | (ratios < 1 / 1.5)):5} {sum(r['covers'] for r in done):6} "
        f"{np.median(calls):6.0f} {max(calls):5} {np.median([r['rounds'] for r in rows]):6.0f} "
        f"{np.median([r['seconds'] / r['calls'] for r in rows]):8.3f}"
    )


def summary(rows):
    groups = {}
    for row in sorted(rows, key=lambda row: (row["suite"], row["name"], row["modes"])):
        labels = [row["suite"], *[f"  {row['name']}"] * (row["suite"] == "models")]
        if row["suite"] == "generated":
            size = "2 to 10" if row["inputs"] <= 10 else "11 to 20"
            labels.append(f"  {row['modes']} of {size} inputs")
        for label in labels:
            groups.setdefault(label, []).append(row)
    yield f"{'':22} runs converged  ±10 % wrong covers median  most rounds s a call"
    yield from (line(label, own) for label, own in groups.items())
    single = {row["seed"]: row for row in groups.get("generated", ())}
    pairs = [(row, single[row["seed"]]) for row in groups.get("batch", ()) if row["seed"] in single]
    for key, most in (("rounds", 0.25), ("calls", 1.6)) if pairs else ():
        ratio = np.median([a[key] / b[key] for a, b in pairs])
        yield f"--batch 8 takes {ratio:.2f} times the {key} (target: at most {most})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=list(COUNTS))
    parser.add_argument("--rows", type=Path, help="a file of JSON lines to add to")
    parser.add_argument("--first", type=int, default=7000, help="the first seed")
    parser.add_argument("--count", type=int, help="the seeds of each suite")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--models", type=Path, default=Path(__file__).parents[2] / "shared/models")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.suites) - set(COUNTS):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    if "models" in options.suites and not (options.models / "reference.csv").is_file():
        parser.error(f"{options.models} has no reference.csv. Give --models.")
    kept = options.rows and options.rows.exists()
    rows = list(map(json.loads, options.rows.read_text("utf-8").splitlines())) if kept else []
    made = {(row["suite"], row["name"], row["seed"]) for row in rows}
    runs = [
        delayed(measure)(suite, name, options.first + k, options)
        for suite in options.suites
        for k in range(COUNTS[suite] if options.count is None else options.count)
        for name in (references(options.models) if suite == "models" else [""])
        if (suite, name, options.first + k) not in made
    ]
    for row in Parallel(options.jobs, return_as="generator_unordered")(runs):
        rows.append(row)
        if options.rows:
            with options.rows.open("a", encoding="utf-8") as file:
                print(json.dumps(row), file=file)
    print("\n".join(summary(rows)))


if __name__ == "__main__":
    main()
