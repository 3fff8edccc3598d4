"""Checks all that goes into and comes out of someone's own rule, and points at the line of a mistake."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...core.errors import suggest
from .calls import Call, read_only, real
from .declarations import DECLARED, require_sound
from .local import Local, can_address
from .rule import Rule, Send, State, StepSizes
from .sending import ONLY_BROADCASTS, addresses_links
from .tracebacks import MISTAKES, RuleSource

_MOST_BYTES = 1e12


class Guarded(Rule):
    """Stands in for a rule that is not built in."""

    _rule: Rule
    _source: RuleSource

    def __init__(self, rule: type[Rule], parameters: Mapping[str, float]) -> None:
        require_sound(rule)
        source = RuleSource(rule)
        try:
            instance = rule(**parameters)
        except MISTAKES as error:
            raise source.locate(error, "__init__") from None
        constants = {name: getattr(rule, name) for base in source.classes for name in vars(base)}
        vars(instance).update({name: read_only(v) for name, v in constants.items() if isinstance(v, np.ndarray)})
        vars(self).update({name: getattr(rule, name) for name in DECLARED}, _rule=instance, _source=source)
        vars(self).update(pull=tuple(rule.pull), push=tuple(rule.push), gather=tuple(rule.gather))

    def start(self, x: Floats, local: Local) -> State:
        call = Call(self._source, self._rule, "start", (x,), local)
        state = call.state()
        needed = {"x", *self.pull, *self.push, *self.gather, *self.surplus.values()}
        for name in sorted(needed - set(vars(state))):
            call.fail(f"the rule needs a start(self, x, local) that returns a State with {name!r} in it")
        for name, value in vars(state).items():
            if x.ndim == 1 and value.ndim == 2 and name != "x":
                if name in needed or name == "y":
                    call.fail(
                        f"{name!r} has shape {value.shape}, but y and the shared variables must be vectors. Keep the "
                        f"table under another name. To send a row on each link, return Send({name}=...) from send()"
                    )
                continue
            fits = value.shape == x.shape if name == "x" else value.ndim == x.ndim and value.shape[:-1] == x.shape[:-1]
            if not fits:
                call.fail(
                    f"{name!r} has shape {value.shape}, and x has {x.shape}. "
                    "Use np.zeros_like(x) for a vector, or np.ones_like(x[..., :1]) for a number"
                )
        for name, partner in self.surplus.items():
            if getattr(state, name).shape != getattr(state, partner).shape:
                call.fail(f"surplus adds {name!r} to {partner!r}, so give them the same shape")
        call.require_finite(state)
        return state

    def update(self, own: State, heard: State, local: Local) -> State:
        call = Call(self._source, self._rule, "update", (own, heard), local)
        state = call.state()
        before, after = vars(own), vars(state)
        if before.keys() != after.keys():
            call.fail(f"update() returns {', '.join(after)}, but start() has {', '.join(before)}. Match them")
        for name, value in after.items():
            if value.shape != before[name].shape:
                call.fail(f"{name!r} has shape {value.shape}, but must keep its shape {before[name].shape}")
        call.require_finite(state)
        return state

    def send(self, own: State, local: Local) -> Send:
        call = Call(self._source, self._rule, "send", (own,), local)
        given, links = call.run(), local.out_degree
        if not isinstance(given, Send):
            call.fail(f"send() must return Send(...), not {type(given).__name__}")
        for_links = f"for all links or one for each of the {links}, in the order of local.receivers"
        for_each = ((), (1,), (links,))
        to, size = real(given.to), None if given.bytes is None else real(given.bytes)
        if to is None or to.shape not in for_each or not ((to == 0) | (to == 1)).all():
            call.fail(f"`to` takes True or False, one {for_links}. For one agent, write to=local.receivers == agent")
        if given.bytes is not None and (
            size is None or size.shape not in for_each or not ((size >= 0) & (size <= _MOST_BYTES)).all()
        ):
            call.fail(f"`bytes` takes a number from 0 to {_MOST_BYTES:.0e}, one {for_links}")
        shared, rows = [*self.pull, *self.gather, *self.push], {name: real(v) for name, v in given.rows.items()}
        for name, value in rows.items():
            if name not in shared:
                call.fail(f"{name!r} is not a shared variable. {suggest(name, [*shared, 'to', 'bytes'])}")
            shape = getattr(own, name).shape
            if value is None or value.shape not in (shape, (links, *shape)):
                call.fail(f"{name!r} takes real numbers: a vector of shape {shape}, one {for_links}")
        call.require_finite(State(**rows))
        send = Send(to, size, **rows)
        if not can_address(local) and addresses_links(send):
            call.fail(ONLY_BROADCASTS)
        return send

    def default_step(self, survey: StepSizes) -> float:
        step = self._source.call(self._rule, "default_step", survey)
        number = real(step)
        if number is None or number.ndim or not 0 <= number < np.inf:
            raise self._source.at("default_step", f"default_step() must return a number of 0 or more, not {step!r}")
        return float(number)
