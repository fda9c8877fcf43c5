"""Reading `[model]` and `[models.NAME]`, and joining their inputs to the case's names."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from uq.case.case import Constant
from uq.case.derived import Derived
from uq.case.model import Binding, Model
from uq.errors import InputError, nearest, quoted, suggest
from uq.files.fields import Fields
from uq.files.formula import Formula
from uq.files.syntax import NAME
from uq.files.units import conversion, parse_quantity, parse_unit
from uq.inputs.joint import Variable
from uq.providers import Input, Settings, build_provider


@dataclass
class Scope:
    """The case's names while it is being read. Models add variables and settle bare units."""

    variables: dict[str, Variable]
    constants: dict[str, Constant]
    derived: Derived
    formulas: dict[str, Formula] = field(default_factory=dict)
    """The derived names, once the models have settled the units."""
    used: set[str] = field(default_factory=set)
    defaulted: set[str] = field(default_factory=set)
    """Inputs that the case left to their defaults."""
    adopted: dict[str, str] = field(default_factory=dict)
    """The unit that a provider gave to each name that had none."""
    received: dict[str, str] = field(default_factory=dict)
    """The unit in which each input first reached a model that names no units."""
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [*self.variables, *self.constants]

    @property
    def units(self) -> dict[str, str | None]:
        return {name: self.entry(name).unit for name in self.names}

    @property
    def values(self) -> dict[str, float]:
        return {name: constant.value for name, constant in self.constants.items()}

    def place(self, name: str) -> str:
        if name in self.derived.table:
            return f"derived.{name}"
        return f"{'variables' if name in self.variables else 'constants'}.{name}"

    def entry(self, name: str) -> Variable | Constant:
        return self.variables.get(name) or self.constants[name]

    def settle_units(self) -> None:
        for name, unit in self.adopted.items():
            if name in self.variables:
                self.variables[name] = replace(self.variables[name], unit=unit)
            elif name in self.constants:
                self.constants[name] = replace(self.constants[name], unit=unit)


def read_constant(fields: Fields, key: str) -> Constant:
    """A number, a text with a unit, or a table with either as its `value`."""
    value = fields.get(key)
    if isinstance(value, dict) and "value" in value:
        entry = fields.table(key)
        value, unit = entry.get("value"), entry.text("unit", "")
        notes = entry.text("source", ""), entry.flag("assumed", False)
        entry.finish()
        if unit and not isinstance(value, str):
            value = f"{entry.number('value')!r} {unit}"
        elif unit:
            raise entry.error("unit", "goes with a bare number. Drop it, or the quotes on value.")
        return Constant(*_quantity(Fields({key: value}, fields.file, fields.place), key), *notes)
    return Constant(*_quantity(fields, key))


def _quantity(fields: Fields, key: str) -> tuple[float, str | None]:
    if isinstance(value := fields.get(key), dict):
        mend = "A distribution belongs in [variables], and a table here needs a value."
        raise fields.error(key, f'must be a number or a text such as "300 mm". {mend}')
    if not isinstance(value, str):
        return fields.number(key), None
    try:
        return parse_quantity(value)
    except ValueError as error:
        raise fields.error(key, str(error)) from None


def check_name(fields: Fields, name: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(NAME, name)):
        raise fields.error(
            str(name), "a name takes letters, digits and _, and no digit first. Rename it."
        )


def read_models(top: Fields, scope: Scope) -> list[Model]:
    """The models. They settle the units of bare names, and with those `scope.formulas`."""
    single, several = top.table("model"), top.table("models")
    if "model" in top and "models" in top:
        raise top.error("models", "use either [model] or [models.NAME], not both.")
    tables = {"": single} if "model" in top else {n: several.table(n) for n in several.values}
    names, variables = tuple(scope.names), tuple(scope.variables)
    declared = scope.units | scope.derived.declared_units(scope.units, scope.values)
    drafts = []
    for name, table in tables.items():
        if name or "models" in top:
            check_name(several, name)
        settings = Settings(table.values, table.file, table.place, table.folder)
        settings.names, settings.variables, settings.units = names, variables, declared
        drafts.append((settings, *_read_model(name, settings, top, scope)))
    scope.settle_units()
    outputs = {name: unit for _, model, _ in drafts for name, unit in model.outputs.items()}
    for output in {name.partition("[")[0] for name in outputs} & {
        *names,
        *top.table("derived").values,
    }:
        raise top.error(scope.place(output), "the model has an output of this name. Rename it.")
    units = scope.units | outputs
    scope.formulas = scope.derived.compiled(units, scope.values, outputs, scope.adopted)
    centres = np.array([[variable.marginal.centre for variable in scope.variables.values()]])
    models = []
    for settings, model, waiting in drafts:
        late = {w.name: _bind_derived(w, name, settings, scope) for w, name in waiting}
        if model.kind == "table" and (varying := [key for key, b in late.items() if b.formula]):
            raise settings.error(
                "",
                f"{varying[0]} is derived, so a row of the table does not say which point of the "
                "case it is. List the variables themselves as the table's inputs.",
            )
        order = [*(wanted.name for wanted in model.provider.inputs), *model.provider.variables]
        bindings = {key: late.get(key) or model.bindings[key] for key in order}
        means = {key: float(binding.at(centres)[0]) for key, binding in bindings.items()}
        for wanted, name in waiting:
            if not math.isfinite(means[wanted.name]):
                raise top.error(scope.place(name), "is infinite or undefined at the means.")
        models.append(replace(model, bindings=bindings, means=means))
    return models


def _read_model(
    name: str, settings: Settings, top: Fields, scope: Scope
) -> tuple[Model, list[tuple[Input, str]]]:
    """The model without its means, and the inputs that still wait for a derived name."""
    provider = build_provider(settings)
    settings.finish(also=[wanted.name for wanted in provider.inputs])
    bindings, waiting = {}, []
    for wanted in provider.inputs:
        source = _source(wanted, settings, scope)
        if source is not None:
            _adopt(source, wanted, settings, top, scope)
        if source in scope.derived.of_inputs:
            waiting.append((wanted, source))
        else:
            bindings[wanted.name] = _bind(wanted, source, settings, top, scope)
    kind = settings.text("provider").strip().lower()
    for own, marginal in provider.variables.items():
        bindings[own] = Binding(len(scope.variables), 1.0, 0.0)
        full_name = f"{name or kind}.{own}"
        scope.variables[full_name] = Variable(
            full_name, marginal, prior=provider.priors.get(own, "")
        )
        scope.used.add(full_name)
    return Model(name, kind, provider, settings.values, bindings, {}, settings.where()), waiting


def _source(wanted: Input, settings: Settings, scope: Scope) -> str | None:
    """The name that feeds an input; None where that is a value or its default."""
    name = settings.get(wanted.name, wanted.name)
    if not (isinstance(name, str) and re.match(NAME, name := name.strip())):
        return None
    if name in settings.units:
        return name
    if name in scope.derived.table:
        raise scope.derived.table.error(
            name,
            f"it is an input of {settings.place}, so it may read only variables, constants and "
            "derived names that read no output. Check the names in it.",
        )
    if wanted.name in settings:
        hint = suggest(name, settings.units)
        raise settings.error(wanted.name, f"{quoted(name)} is no variable or constant. {hint}")
    if wanted.default is None:
        raise _missing(wanted, settings, scope)
    scope.defaulted.add(name)
    return None


def _adopt(name: str, wanted: Input, settings: Settings, top: Fields, scope: Scope) -> None:
    """A name without a unit takes that of the input which it feeds."""
    scope.used.add(name)
    if settings.units[name] is None and wanted.unit:
        first = scope.adopted.setdefault(name, wanted.unit)
        if first != wanted.unit:
            message = f"one input reads it in {first} and another in {wanted.unit}. Give it a unit."
            raise top.error(scope.place(name), message)


def _bind(
    wanted: Input, name: str | None, settings: Settings, top: Fields, scope: Scope
) -> Binding:
    if name is None and wanted.name not in settings:
        return Binding(None, 0.0, wanted.default or 0.0)
    entry = read_constant(settings, wanted.name) if name is None else scope.entry(name)
    wanted = _in_declared_unit(wanted, entry.unit, settings, scope)
    place = (settings, wanted.name) if name is None else (top, scope.place(name))
    factor, shift = _conversion(entry.unit, wanted, *place)
    if isinstance(entry, Constant):
        return Binding(None, 0.0, entry.value * factor + shift)
    return Binding(list(scope.variables).index(entry.name), factor, shift)


def _bind_derived(wanted: Input, name: str, settings: Settings, scope: Scope) -> Binding:
    formula = scope.formulas[name]
    scope.used |= formula.names | formula.derived.keys()
    try:
        unit = _in_declared_unit(wanted, formula.unit, settings, scope).unit
        formula = formula if unit in (None, formula.unit) else formula.in_unit(str(unit))
    except ValueError as error:
        raise scope.derived.table.error(name, f"as the model's {wanted.name}, {error}") from None
    if formula.term.constant is not None:
        return Binding(None, 0.0, float(formula.term.constant))
    reads = {n: j for j, n in enumerate(scope.variables) if n in formula.names}
    return Binding(None, 0.0, math.nan, formula, reads)


def _in_declared_unit(wanted: Input, unit: str | None, settings: Settings, scope: Scope) -> Input:
    """A user's code names no units. It gets `load` in the unit of the case's own `load`, even
    when the input is bound to something in another."""
    if wanted.unit is not None or unit is None:
        return wanted
    given = parse_unit(unit)
    declared = settings.units.get(wanted.name)
    if declared is not None and parse_unit(declared).dimensions == given.dimensions:
        return replace(wanted, unit=declared)
    first = parse_unit(scope.received.setdefault(wanted.name, unit))
    if first.dimensions == given.dimensions and not first.equals(given):
        scope.warnings.append(
            f"{settings.place} gets {wanted.name} in {unit}, and another model gets it in "
            f"{first.text}. If they run the same code, give both in one unit."
        )
    return wanted


def _conversion(unit: str | None, wanted: Input, fields: Fields, key: str) -> tuple[float, float]:
    if unit is None or wanted.unit is None:
        return 1.0, 0.0
    try:
        return conversion(unit, wanted.unit)
    except ValueError as error:
        raise fields.error(key, f"as the model's {wanted.name}, {error}") from None


def _missing(wanted: Input, settings: Settings, scope: Scope) -> InputError:
    in_unit = f" (in {wanted.unit})" if wanted.unit else ""
    near = nearest(wanted.name, set(settings.names) - scope.used)
    hint = f" Is {scope.place(near)} a misspelling of it?" if near else ""
    return settings.error(
        "",
        f"the input '{wanted.name}'{in_unit} is missing.{hint} Add it to [variables] or "
        f'[constants], or bind it here with {wanted.name} = "another_name".',
    )
