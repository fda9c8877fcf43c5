"""What a result was made from: the version, the day and the hash of each input file."""

import datetime
import os
from pathlib import Path

import uq
from uq.case.case import Case
from uq.files.trail import Trail
from uq.providers._user_code import UserCode, file_digest
from uq.result import Record


def provenance(files: Trail, folder: Path = Path()) -> Record:
    """`created` is a day and not a time, so that a run which is repeated gives the same JSON."""
    digests = {_name(path, folder): known or file_digest(path) for path, known in files.items()}
    return Record(
        version=uq.__version__,
        created=datetime.date.today().isoformat(),
        inputs={name: digest for name, digest in digests.items() if digest},
    )


def provenance_of(case: Case) -> Record:
    """Of the files that the case was read from, and those that its user's models read."""
    files = dict(case.files)
    for provider in (model.provider for model in case.models):
        if isinstance(provider, UserCode):
            for path in (*provider.certain_files, *provider.data_files.values()):
                files.setdefault(path.absolute(), None)
    return provenance(files, case.folder)


def _name(path: Path, folder: Path) -> str:
    """Relative to the case, unless the two have only the root in common."""
    here, there = (Path(os.path.normpath(one.absolute())) for one in (folder, path))
    near = there.is_relative_to(here) or here.parts[:2] == there.parts[:2]
    return (Path(os.path.relpath(there, here)) if near else there).as_posix()
