"""Whether stored calls belong to this model, as it is now."""

import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from pathlib import Path

from uq.case.model import Model
from uq.execution.store import Version
from uq.providers._user_code import UserCode, file_digest
from uq.providers.protocol import Provider


def version_of(model: Model) -> Version:
    """The key covers the settings and the code. A time-out changes no answer, so it is left out."""
    provider, inputs = model.provider, sorted(model.bindings)
    settings = dict(model.settings)
    if isinstance(provider, UserCode):
        settings.pop("timeout", None)
    described = [settings, inputs, list(provider.outputs.items()), _provider_code(provider)]
    text = json.dumps(described, sort_keys=True, default=lambda v: "" if callable(v) else repr(v))
    key = hashlib.sha256(text.encode() + provider.fingerprint()).hexdigest()
    units = {item.name: item.unit for item in provider.inputs}
    columns = {name: units.get(name) for name in inputs}
    return Version(
        key, model.name, model.kind, columns, dict(provider.outputs), data_digests(model)
    )


def data_digests(model: Model) -> dict[str, str]:
    files = model.provider.data_files if isinstance(model.provider, UserCode) else {}
    empty = hashlib.sha256().hexdigest()
    digests = {name: file_digest(path) for name, path in files.items()}
    return {name: digest for name, digest in digests.items() if digest not in ("", empty)}


def changed_files(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """A file that has appeared since is one that the model writes, so it does not count."""
    return [name for name, digest in then.items() if now.get(name) != digest]


def _provider_code(provider: Provider) -> list[str]:
    """Our release, or the source of a third party's package."""
    if isinstance(provider, UserCode):
        return []
    package = type(provider).__module__.partition(".")[0]
    if package == "uq":
        from importlib.metadata import version

        return [version("failprob"), file_digest(Path(inspect.getfile(type(provider))))]
    module = sys.modules.get(package)
    files = [file for root in getattr(module, "__path__", ()) for file in Path(root).rglob("*.py")]
    return sorted(map(file_digest, files or [Path(getattr(module, "__file__", None) or "")]))
