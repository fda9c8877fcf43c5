"""A fault tree or block diagram as a model, whose margin is negative when the top event happens."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from uq.arrays import Array
from uq.assurance.trees.chances import CaseLink, Chance
from uq.assurance.trees.model import Tree
from uq.assurance.trees.solver import chances_of, compile_tree, evidence_of
from uq.errors import InputError, quoted
from uq.files.places import located
from uq.files.trees import read_tree
from uq.files.trees.sources import read_hours
from uq.inputs.marginals import Normal
from uq.providers.protocol import Input, Outcome, Provider, Settings

_SETTINGS = ("provider", "file", "top", "mission_time")
_SURE = 40.0  # standard deviations


class TreeModel(Provider):
    """The top event's exact probability P, and the margin `luck` − Φ⁻¹(P).

    `luck` is a standard normal variable, so the margin is negative with probability P. Each piece
    of uncertain evidence is one more variable, which makes pf the mean of P over what is unknown.
    """

    cheap = True

    def __init__(self, tree: Tree, supplied: Sequence[str]) -> None:
        self.solver = compile_tree(tree)
        self.chances = chances_of(tree, self.solver.events)
        self.is_diagram = tree.is_diagram
        self.warnings = [*tree.warnings, *(w for chance in self.chances for w in chance.warnings)]
        evidence = evidence_of(tree, self.solver.events, self.chances)
        names: dict[str, str] = {}
        for event, piece in zip(self.solver.events, evidence, strict=True):
            names.setdefault(piece, f"{event}_evidence" if piece else "")
        self.scores = [names[piece] for piece in evidence]
        self.inputs = [Input(name, "") for name in supplied]
        self.outputs = {"margin": "", "probability": ""}
        self.variables = {name: Normal(0.0, 1.0) for name in ("luck", *names.values()) if name}
        self.priors = {
            score: chance.source or "the tree's own evidence"
            for score, chance in zip(self.scores, self.chances, strict=True)
            if score
        }

    def check(self, means: Mapping[str, float]) -> Sequence[str]:
        for name in (given.name for given in self.inputs):
            if not 0 <= means[name] <= 1:
                raise InputError(f"{name} must be from 0 to 1, got {means[name]:g}.")
        return list(dict.fromkeys(self.warnings))

    def evaluate(self, inputs: Mapping[str, Array]) -> Outcome:
        luck, supplied = inputs["luck"], {given.name for given in self.inputs}
        top = np.empty(len(luck) if supplied or any(self.scores) else 1)
        for batch in self.solver.diagram.batches(len(top)):
            chances = np.empty((batch.stop - batch.start, len(self.chances)))
            for column, name in enumerate(self.solver.events):
                chance, score = self.chances[column], self.scores[column]
                if name in supplied:
                    given = np.clip(inputs[name][batch], 0.0, 1.0)
                    chances[:, column] = 1 - given if self.is_diagram else given
                elif score:
                    z = inputs[score][batch]
                    chances[:, column] = chance.at(z if np.ptp(z) else z[:1])
                else:
                    chances[:, column] = chance.value
            top[batch] = self.solver.probability(chances)
        margin = luck - np.clip(ndtri(top), -_SURE, _SURE)
        return Outcome({"margin": margin, "probability": np.broadcast_to(top, luck.shape).copy()})


def build(settings: Settings) -> Provider:
    """The case may give any basic event its value, by name or by a binding."""
    path, top, time = (
        settings.path("file"),
        settings.text("top", None),
        settings.get("mission_time", None),
    )
    with located(settings.where()):
        tree = read_tree(
            path, top=top, mission_time=None if time is None else read_hours(str(time))
        )
        events = [name for name in tree.under(tree.top) if name in tree.events]
        supplied = [name for name in events if name not in _SETTINGS and settings.supplies(name)]
        grouped = {member for group in tree.common_causes.values() for member in group.members}
        for name in events:
            if name in supplied and name in grouped | {"luck"}:
                reason = "is in a common-cause group" if name in grouped else "is the model's own"
                raise InputError(f"{quoted(name)} {reason}, so the case cannot supply it.")
            if name not in supplied and isinstance(tree.events[name], CaseLink):
                raise InputError(
                    f"{quoted(name)} in {path} links to a case, and one case does not run another. "
                    'Run that case with --out DIR and link to it with result = "DIR", or solve the '
                    "tree with `uq tree`."
                )
        placeholders = dict.fromkeys(supplied, Chance(0.5))
        return TreeModel(replace(tree, events={**tree.events, **placeholders}), supplied)
