"""The arrays of a result that its JSON leaves out, kept beside it as plain NumPy data.

Nothing is pickled, so that opening someone else's folder runs no code.
"""

import hashlib
import io
import json
import zipfile
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from uq.arrays import Array
from uq.files.output import write_file

EVIDENCE = "evidence.npz"
_LARGEST = 2**30

Evidence = dict[str, dict[str, Any]]
"""By kind and name: the arrays of `calls`, `history`, `cdf` and `validation`, and for
`surrogates` each one's unit and inputs."""


def save_evidence(result: Any, folder: Path, text: str) -> None:
    """`text` is the JSON that it belongs to."""
    arrays: dict[tuple[str, str], Array] = {("calls", n): y for n, y in result.calls.items()}
    if hasattr(result, "limit_states"):
        steps = {n: [astuple(step) for step in e.history] for n, e in result.estimates.items()}
        arrays |= {("history", name): np.array(own) for name, own in steps.items() if own}
        tables = {("cdf", n): output.cdf for n, output in result.outputs.items() if output.cdf}
        tables |= {("validation", name): check for name, check in result.validation.items()}
        arrays |= {key: np.array([*vars(table).values()]) for key, table in tables.items()}
    if not arrays:
        (folder / EVIDENCE).unlink(missing_ok=True)
        return
    index = {
        "result": _digest(text),
        "arrays": [[*key, np.shape(array)] for key, array in arrays.items()],
        "surrogates": {name: [s.unit, s.inputs] for name, s in result.surrogates.items()},
    }
    values = np.concatenate([np.ravel(array) for array in arrays.values()], dtype=float)
    np.savez(
        file := io.BytesIO(),
        index=np.frombuffer(json.dumps(index).encode(), np.uint8),
        values=values,
    )
    write_file(folder / EVIDENCE, file.getvalue())


def read_evidence(folder: Path, text: str) -> Evidence | None:
    """None where it is absent, damaged or another result's."""
    found: Evidence = {"calls": {}, "history": {}, "cdf": {}, "validation": {}}
    try:
        with zipfile.ZipFile(folder / EVIDENCE) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST:
                return None
        with np.load(folder / EVIDENCE, allow_pickle=False) as file:
            index, values, start = json.loads(file["index"].tobytes()), file["values"], 0
        for kind, name, shape in index["arrays"]:
            found[kind][name] = values[start : (start := start + int(np.prod(shape)))].reshape(
                shape
            )
        return (
            found | {"surrogates": index["surrogates"]}
            if index["result"] == _digest(text)
            else None
        )
    except (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, zipfile.BadZipFile):
        return None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
