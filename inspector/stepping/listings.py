"""The stepper's tables of agents, messages and mass."""

from collections.abc import Sequence

from ...core.arrays import Floats
from ...core.errors import counted
from ...core.escaping import quoted_label
from ..logs.messages import Message
from ..logs.wording import aligned, arrow, moment, values
from .stepper import AgentState, Stepper

MOST_ROWS = 50
_ACCOUNTS = {
    "agents": "held by agents",
    "in_flight": "in flight or unread",
    "owed": "owed by running sums",
    "lost": "lost",
    "steps": "taken by the steps",
}


def one_agent(state: AgentState) -> str:
    heading = f"Agent {quoted_label(state.agent)} is {state.status}, in round {state.round} since t={moment(state.t)}."
    rows = [(f"  {variable}", str(value.tolist())) for variable, value in _vectors(state).items()]
    for variable, table in state.variables.items():
        if table.ndim == 2:
            rows += [(f"  {variable}[{at}]", str(row)) for at, row in enumerate(table[:MOST_ROWS].tolist())]
            rows += [("", _more(len(table)).strip())] * (len(table) > MOST_ROWS)
    return f"{heading}\n{aligned(rows)}"


def all_agents(stepper: Stepper) -> str:
    states = map(stepper.state, stepper.agents[:MOST_ROWS])
    rows = [(quoted_label(s.agent), s.status, str(s.round), moment(s.t), values(_vectors(s))) for s in states]
    text = aligned([("agent", "status", "round", "since", "variables"), *rows]) + _more(len(stepper.agents))
    down = [arrow(*link) for link in stepper.links_down()]
    text += f"\nLinks down: {', '.join(down[:MOST_ROWS])}{_more(len(down))}" if down else ""
    return text + _ledger(stepper)


def _ledger(stepper: Stepper) -> str:
    log = stepper._index.log
    if not log.rule["push"]:
        return ""
    partners = log.rule["surplus"]
    rows = []
    for account, mass in stepper.ledger()._asdict().items():
        parts = stepper._mass.by_variable(mass).items()
        named = {f"{partners[key]}+{key}" if key in partners else key: value for key, value in parts}
        rows += [(f"  {_ACCOUNTS[account]}", values(named))] * (account != "owed" or log.manifest["running_sums"])
    return f"\n\nMass\n{aligned(rows)}"


def _vectors(state: AgentState) -> dict[str, Floats]:
    return {variable: value for variable, value in state.variables.items() if value.ndim == 1}


def some_messages(shown: Sequence[Message], count: int, where: str) -> str:
    table = aligned([("  message", "link", "round", "sent", "fate", "payload"), *map(_row, shown)])
    return f"{counted(count, 'message')} {where}" + (f":\n{table}{_more(count)}" if count else ".")


def _row(message: Message) -> tuple[str, ...]:
    if message.dropped is not None:
        fate = f"dropped at {moment(message.dropped)} ({message.reason})"
    else:
        fate = "outlasts the log" if message.delivered is None else f"delivered at {moment(message.delivered)}"
    link = arrow(message.sender, message.receiver)
    return f"  #{message.id}", link, str(message.round), moment(message.sent), fate, values(message.payload)


def _more(count: int) -> str:
    return f"\n… and {count - MOST_ROWS:,} more." if count > MOST_ROWS else ""
