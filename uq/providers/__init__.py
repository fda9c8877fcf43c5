"""Kinds of model. A provider is a module here with a `build(settings)`, or an entry point."""

import pkgutil
from collections.abc import Callable
from importlib import import_module

from uq.errors import quoted, suggest
from uq.providers.protocol import Input, Outcome, Provider, Settings, Setup

__all__ = ["Input", "Outcome", "Provider", "Settings", "Setup"]

ENTRY_POINT_GROUP = "failprob.providers"


def build_provider(settings: Settings) -> Provider:
    """The provider that a model's table names."""
    return _find(settings)(settings)


def _find(settings: Settings) -> Callable[[Settings], Provider]:
    name = settings.text("provider").strip()
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    built_in = [m for m in modules if m != "protocol" and not m.startswith("_")]
    if name.lower() in built_in:
        return import_module(f"{__name__}.{name.lower()}").build

    from importlib.metadata import entry_points

    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name not in installed.names:
        hint = suggest(name, [*built_in, *sorted(installed.names)])
        raise settings.error("provider", f"unknown provider {quoted(name)}. {hint}")
    try:
        return installed[name].load()
    except Exception as error:
        message = f"'{name}' is installed but does not load ({error!r}). Reinstall its package."
        raise settings.error("provider", message) from None
