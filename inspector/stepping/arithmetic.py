"""Rebuilds the terms of an update from the messages that went into it, without running the rule."""

import zipfile
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...agents.problems.constraints import Constraint
from ...core.arrays import Floats, Ints
from ...core.errors import counted
from ...scenarios.building.problems import constraint_of
from ...scenarios.schema.loading import validate
from ...scenarios.storage import folder as files
from ..logs.index import Index
from ..logs.logfile import Event, as_arrays, numbers, variables, whole_state
from ..logs.messages import Message, MessageIndex
from .mass import Mass
from .missing import MissingMessages
from .why import Sum, Term, Why


class Arithmetic:
    def __init__(self, index: Index, messages: MessageIndex, mass: Mass, missing: MissingMessages) -> None:
        self._index, self._messages, self._mass, self._missing = index, messages, mass, missing
        self._manifest, self._rule = index.log.manifest, index.log.rule

    def why(self, number: int) -> Why:
        """Of the update that is event `number`."""
        index, rule, update = self._index, self._rule, self._index[number]
        earlier = index[index.states[index.agent[number]][update["round"] - 1]]
        before, after = as_arrays(whole_state(earlier)), as_arrays(whole_state(update))
        sums = {}
        for name in rule["pull"]:
            terms = [Term(f"a_ii {name}_i", update["own_weight"] * before[name], update["agent"], update["own_weight"])]
            terms += [self._pulled(name, entry, update, number, before[name]) for entry in update["pulled"]]
            sums[name] = Sum(f"Σ a_ij {name}_j", terms, numbers(update["heard"][name]))
        for name in rule["push"]:
            terms = [Term(f"b_ii {name}_i", update["kept"] * before[name], update["agent"], update["kept"])]
            terms += [self._pushed(name, entry, update) for entry in update["pushed"]]
            if name in update.get("unsent", ()):
                unsent = numbers(update["unsent"][name])
                terms.append(Term(f"unsent {name}", unsent, update["agent"], note="what send() left out of the shares"))
            sums[name] = Sum(f"Σ b_ij {name}_j", terms, numbers(update["heard"][name]))
        gathered = {
            name: [self._gathered(name, entry, update) for entry in update["gathered"]] for name in rule["gather"]
        }
        counted_in = [entry["message"] for key in heard_lists(rule) for entry in update[key]]
        why = Why(
            agent=update["agent"],
            round=update["round"],
            t=update["t"],
            sums=sums,
            equations=rule["equations"] or [f"{rule['name']} lists no equations."],
            before=before,
            after=after,
            step=float(numbers(update["step"])),
            gradient=None if update["gradient"] is None else numbers(update["gradient"]),
            ignored=[id for id in update["used"] if id not in counted_in],
            gathered=gathered,
            missing=self._missing.at(number),
        )
        is_ddgd = rule["built_in"] and rule["name"] == "ddgd"
        return _as_in_the_paper(why, self._manifest["epsilon"], self._constraint) if is_ddgd else why

    def _pulled(self, name: str, entry: Event, update: Event, number: int, own: Floats) -> Term:
        label, weight = f"a_ij {name}_j", entry["weight"]
        if entry["message"] is None:
            cause = self._why_unheard(entry["sender"], number)
            return Term(label, weight * own, entry["sender"], weight, note=f"{cause}: own {name} stands in")
        message = self._messages.by_id(entry["message"])
        notes = [] if message.id in update["used"] else ["nothing newer: used again"]
        return _from(message, name, label, weight * _received(message, name), weight, update, notes)

    def _gathered(self, name: str, entry: Event, update: Event) -> Term:
        label, value = f"{name}_j", numbers(entry["values"][name])
        if entry["message"] is None:
            return Term(label, value, entry["sender"], note=f"not heard yet: own {name} stands in")
        notes = [] if entry["fresh"] else ["nothing newer: used again"]
        return _from(self._messages.by_id(entry["message"]), name, label, value, None, update, notes)

    def _pushed(self, name: str, entry: Event, update: Event) -> Term:
        messages, notes = self._messages, []
        message = messages.by_id(entry["message"])
        value = _received(message, name)
        if self._manifest["running_sums"]:
            since = None if entry["since"] is None else messages.by_id(entry["since"])
            notes.append("running sum" + (f" less #{since.id}" if since else ""))
            value = value - _received(since, name) if since else value
            between = messages.between(since.id + 1 if since else 0, message.id - 1)
            if skipped := int((messages.link[between] == messages.link[messages.row(message.id)]).sum()):
                notes.append(f"makes good {counted(skipped, 'message')}")
        return _from(message, name, f"b_ij {name}_j", value, self._share(message), update, notes)

    def _why_unheard(self, sender: str, number: int) -> str:
        messages, index, changes = self._messages, self._index, self._manifest.get("graph_changes")
        if changes == "by round":
            return "no new message"
        on_link = messages.on_link(index.numbers[sender], index.agent[number])
        if not (messages.used[on_link] <= number).any():
            return "not heard yet"
        return "link known down, or its turn is over" if changes else "link known down"

    def _share(self, message: Message) -> float | None:
        """The b_ij of this message. A sender shares out again what is due to links that it does not send on."""
        if self._manifest.get("graph_changes") == "by round" or self._rule["sends"]:
            return self._evident_share(message)
        if self._weights is None:
            return None
        senders, b = self._weights
        link = message.id % len(b)
        first, end = np.searchsorted(senders, [senders[link], senders[link] + 1])
        served = self._messages.link[self._messages.between(message.id - link + first, message.id - link + end - 1)]
        return float(b[link] / (1 - b[np.setdiff1d(np.arange(first, end), served)].sum()))

    def _evident_share(self, message: Message) -> float | None:
        """The part of its sender's variables that a message carries; None if it is no multiple of them."""
        index, (mass,) = self._index, self._mass.carried(np.array([self._messages.row(message.id)]))
        state = variables(index[index.states[index.numbers[message.sender]][message.round]])
        whole = np.concatenate([numbers(state[name]) for name in self._rule["push"]])
        share = float(mass @ whole / (whole @ whole))
        return share if np.linalg.norm(mass - share * whole) <= 1e-6 * np.linalg.norm(mass) else None

    @cached_property
    def _constraint(self) -> Constraint | None:
        index = self._index
        if not (given := index.log.scenario().get("problem", {}).get("constraint")):
            return None
        table = validate({"problem": {"constraint": given}}, str(index.log.folder / files.SCENARIO)).problem
        return constraint_of(table, len(index[index.states[0][0]]["x"]))

    @cached_property
    def _weights(self) -> tuple[Ints, Floats] | None:
        """Messages carry b_ij y_j ready multiplied. B is in the trajectory, which a killed run lacks."""
        try:
            with (self._index.log.folder / files.TRAJECTORY).open("rb") as file, np.load(file) as arrays:
                return arrays["link_sender"], arrays["link_b"]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None


def heard_lists(rule: Mapping[str, Any]) -> list[str]:
    """The fields of an update that list the messages which reached the rule."""
    return [f"{way}ed" for way in ("pull", "gather", "push") if rule[way]]


def _received(message: Message, name: str) -> Floats:
    return (message.received or {})[name]


def _from(
    message: Message, name: str, label: str, value: Floats, weight: float | None, update: Event, notes: list[str]
) -> Term:
    if (distortion := abs(_received(message, name) - message.payload[name]).max()) > 0:
        notes = [*notes, f"distorted by up to {distortion:.2g}"]
    staleness = round(update["t"] - message.sent, 9)
    return Term(label, value, message.sender, weight, message.id, message.round, staleness, "; ".join(notes))


def _as_in_the_paper(why: Why, epsilon: float, constraint: Constraint | None) -> Why:
    pulled, pushed, x, y = why.sums["x"], why.sums["y"], why.before["x"], why.before["y"]
    descent = Term("−α ∇f_i(x_i)", -why.step * numbers(why.gradient), weight=why.step)
    first = [*pulled.terms, Term("ε y_i", epsilon * y, weight=epsilon), descent]
    formula = "Σ a_ij x_j + ε y_i − α ∇f_i(x_i)"
    if constraint:
        free, formula = np.sum([term.value for term in first], axis=0), f"P({formula})"
        first.append(Term("P(v) − v", constraint.project(free) - free, note="projects the sum v of the rows above"))
    second = [
        Term("x_i", x),
        Term("−Σ a_ij x_j", -pulled.total),
        *pushed.terms,
        Term("−ε y_i", -epsilon * y, weight=epsilon),
    ]
    sums = {
        "x": Sum(f"(4a)  x_i⁺ = {formula}", first, why.after["x"]),
        "y": Sum("(4b)  y_i⁺ = x_i − Σ a_ij x_j + Σ b_ij y_j − ε y_i", second, why.after["y"]),
    }
    return replace(why, sums=sums, equations=[])
