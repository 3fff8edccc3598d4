"""One agent: its variables and its arithmetic. It has no clock and no links; process.py gives it those.

It sees its own objective and its mail. It never sees the graph, another agent or x*.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..core.arrays import Floats
from ..network.mailboxes import Message
from ..network.ports import Listeners, Post
from .inbox import Inbox
from .layout import Layout
from .outbox import Outbox
from .rules.rule import Local, Rule, State
from .rules.sending import outgoing
from .steps import CachedSteps, Steps


@dataclass(slots=True, eq=False)
class Agent:
    """Call `send` and `update` in turn."""

    rule: Rule
    layout: Layout
    steps: Steps | CachedSteps
    local: Local
    inbox: Inbox
    outbox: Outbox
    state: State
    """x_i, y_i and whatever else the rule keeps."""
    chooses: bool = False
    """Whether the rule has a send() of its own."""
    updates: int = 0
    """The paper's k."""
    updated_at: int = 0
    shared: bytes = field(init=False)
    """The state's shared variables, as a payload."""

    SAVED = ("state", "shared", "updates", "updated_at", "inbox", "outbox")

    def __post_init__(self) -> None:
        self.shared = self.layout.to_bytes(self.state)

    def send(self, listeners: Listeners | None = None) -> Post:
        """What goes onto its links: x_i, and b_ji y_i for listener j. `listeners` is for links that can differ."""
        k, choice = self.updates, None
        if self.chooses:
            choice = outgoing(self.rule, self.state, self.local, self.layout, self.steps.at(k), k)
        return self.outbox.split(self.shared, listeners, choice)

    def update(
        self, now: int, mail: list[Message], cut_off: Sequence[int] = (), paused: int = 0
    ) -> tuple[State, Floats]:
        """Apply the rule, such as (4a) and (4b). Gives what the rule heard, and the pushed sum as a payload.

        `cut_off` are the slots whose old values must not be used, and `paused` is the time that the agent has
        spent in pauses since its last update.
        """
        inbox, outbox, layout, local = self.inbox, self.outbox, self.layout, self.local
        pulled, pushed = inbox.mix(now, self.shared, outbox.kept, mail, cut_off)
        if outbox.unsent is not None:
            pushed += outbox.unsent
        heard = layout.heard(pulled, pushed)  # heard.x is Σ_j a_ij x_j, and heard.y is Σ_j b_ij y_j.
        if layout.gathers:  # Some rules want each neighbour's value, and not a sum.
            rows, local.fresh = inbox.gather(self.shared)
            vars(heard).update({name: rows[:, columns] for name, columns in layout.gathers})
        local.k = self.updates
        if self.steps.period:
            local.step, local.elapsed = self.steps.earned(self.updated_at, now, paused)
        else:
            local.step = self.steps.at(self.updates)

        self.state = self.rule.update(self.state, heard, local)

        self.shared = layout.to_bytes(self.state)
        outbox.kept, outbox.unsent = 1.0, None
        self.updates, self.updated_at = self.updates + 1, now
        return heard, pushed
