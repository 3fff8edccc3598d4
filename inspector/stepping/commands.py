"""The commands of `ddgd step`. Each takes the rest of its line and returns what to print."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path

from ...core.errors import InputError, counted, suggest
from ...core.escaping import quoted_label
from ..logs.event_schema import KINDS
from ..logs.wording import aligned, digits, line, moment
from .arguments import TIME, agent_in, link_in, split_off_agent, unquoted, whole
from .breakpoints import DERIVED
from .cursor import UNITS
from .listings import MOST_ROWS, all_agents, one_agent, some_messages
from .stepper import Stepper
from .what_if import WhatIf
from .why import FIRST_COORDINATES

MOVES = ("next", "back", "continue", "reverse")
_SHORT = {"n": "next", "b": "back", "c": "continue", "w": "why", "?": "help", "exit": "quit"}
_TARGETS = ("time", "event", "round", "message", "start", "end")
# A folder must follow something, or a mistyped word would be taken for one.
_WHAT_IF = re.compile(
    rf"(?: fault\s+(?P<fault>\S+)|(?: (?P<id>#?\d+))?(?:\s+delay\s+(?P<delay>{TIME}))?)"
    r"(?:(?<=\S)\s+(?!delay(?:\s|$))(?P<folder>.+))?"
)


class Commands:
    def __init__(self, stepper: Stepper, run_code: bool) -> None:
        self._stepper, self._run_code = stepper, run_code
        # The prompt is the stepper's other face, and lists events by their numbers.
        self._index, self._messages = stepper._index, stepper._messages
        self._coordinates = list(FIRST_COORDINATES)
        self._commands: dict[str, Callable[[str], str]] = {
            key.removeprefix("do_"): getattr(self, key) for key in vars(Commands) if key.startswith("do_")
        }
        self.finished = False

    def parse(self, text: str) -> tuple[str, str]:
        """The command's full name, and the rest of the line."""
        word, *rest = text.split(maxsplit=1)
        word = _SHORT.get(word.lower(), word.lower())
        matches = [command for command in self._commands if command.startswith(word)]
        if len(matches) != 1:
            raise InputError(f"there is no command {word!r}. {suggest(word, matches or self._commands)}")
        return matches[0], "".join(rest).strip()

    def run(self, text: str) -> str:
        command, rest = self.parse(text)
        if rest and self._help(command)[0] == command:
            raise InputError(f"{command} takes nothing after it. Remove {rest!r}.")
        with self._index.log.checked_on_error():
            return self._commands[command](rest)

    def completions(self, before: str) -> list[str]:
        """What can follow the words typed so far."""
        if not before.strip():
            return list(self._commands)
        try:
            command, rest = self.parse(before)
        except InputError:
            return []
        if rest.endswith(("agent", "link", "->")) or (command in ("state", "inbox", "flight", "why") and not rest):
            return [quoted_label(label) for label in self._stepper.agents]
        conditions = [*KINDS, *self._index.log.rule["variables"], *DERIVED, "agent"]
        ways = [*UNITS, "agent", "message", "link"]
        words = {"next": ways, "back": ways, "jump": _TARGETS, "break": conditions, "whatif": ["fault", "delay"]}
        return list((words | {"help": self._commands}).get(command, ()))

    def do_next(self, rest: str) -> str:
        """next [N] [round | KIND] [agent A] | message [ID] | link A -> B
        Go forward by events, rounds, one kind of event, or the updates of an agent, a message or a link.
        For example: next, next 20, next round, next drop, next 3 agent b, next timeout agent b, next link a -> b.
        `next message` goes to the next update that uses a message, misses it, or makes good its mass."""
        return self._move(self._stepper.next, rest)

    def do_back(self, rest: str) -> str:
        """back [N] [round | KIND] [agent A] | message [ID] | link A -> B
        Go back in the same ways."""
        return self._move(self._stepper.back, rest)

    def do_jump(self, rest: str) -> str:
        """jump TIME | event N | round N | message ID | start | end
        Go straight there.
        A time includes all that happens at it. A message leads to its sending."""
        match rest.split():
            case ["start" | "end" as edge]:
                self._stepper.jump(event=0 if edge == "start" else self._stepper.events)
            case ["event" | "round" | "message" as target, number]:
                self._stepper.jump(None, **{target: whole(number)})
            case [time] | ["time", time] if re.fullmatch(f"(t=)?{TIME}", time):
                self._stepper.jump(float(time.removeprefix("t=")))
            case _:
                raise self._misused("jump")
        return self._here()

    def do_break(self, rest: str) -> str:
        """break [KIND | THRESHOLD] [agent A]
        Set a breakpoint; alone, list them.
        For example: break drop, break agent b, break x > 10, break y[0] < -1 agent b, break residual < 1e-3.
        A threshold is on a variable or the gradient (its norm, or one coordinate), on staleness, on the
        residual, or on the mass lost, as in break lost > 0.1.
        It stops where it comes to hold, and not again until it has ceased to."""
        if rest:
            condition, agent = split_off_agent(rest, self._index.numbers)
            is_kind = re.fullmatch(r"\w*", condition)
            event, when = (condition or None, None) if is_kind else (None, condition)
            self._stepper.break_on(agent=agent, event=event, when=when)
        points = enumerate(self._stepper.breakpoints, 1)
        rows = [(str(number), point.description, counted(len(point.events), "stop")) for number, point in points]
        return aligned(rows) or "No breakpoints."

    def do_delete(self, rest: str) -> str:
        """delete [N]
        Remove breakpoint N, or all."""
        points = self._stepper.breakpoints
        if rest and not 1 <= whole(rest) <= len(points):
            raise InputError(f"there is no breakpoint {rest}. `break` lists them.")
        del points[slice(whole(rest) - 1, whole(rest)) if rest else slice(None)]
        return self.do_break("")

    def do_continue(self, _: str) -> str:
        """continue
        Go forward to the next breakpoint."""
        return self._resume(backwards=False)

    def do_reverse(self, _: str) -> str:
        """reverse
        Go back to the previous breakpoint."""
        return self._resume(backwards=True)

    def do_list(self, rest: str) -> str:
        """list [N]
        Show the N events on either side of this one; 5 by default."""
        here, reach = self._stepper.position, whole(rest or "5")
        around = range(max(here - reach, 1), min(here + reach, self._stepper.events) + 1)
        return f"{self._lines(list(around))}\n{self.where()}".lstrip("\n")

    def do_state(self, rest: str) -> str:
        """state [A]
        Show every agent, the links that are down and the mass ledger; or one agent in full, with its inbox."""
        if not rest:
            return all_agents(self._stepper)
        return f"{one_agent(self._stepper.state(self._agent(rest)))}\n{self.do_inbox(rest)}"

    def do_inbox(self, rest: str) -> str:
        """inbox [A]
        Show what has reached an agent and awaits an update; by default, this event's agent."""
        agent = self._agent(rest) if rest else (self._stepper.event or {}).get("agent", self._stepper.agents[0])
        waiting = self._stepper.inbox(agent)
        return some_messages(waiting[:MOST_ROWS], len(waiting), f"in the inbox of {quoted_label(agent)}")

    def do_flight(self, rest: str) -> str:
        """flight [A]
        Show the messages under way: all, or those from and to one agent."""
        rows = self._messages.in_flight(self._stepper.position, self._index.number(self._agent(rest)) if rest else None)
        return some_messages([self._messages[row] for row in rows[:MOST_ROWS]], len(rows), "in flight")

    def do_message(self, rest: str) -> str:
        """message [ID]
        Show a message's life, from sending to use; by default, this event's message."""
        return self._lines(self._messages.events_of(self._id(rest)))

    def do_why(self, rest: str) -> str:
        """why [A]
        Lay out the latest update, or an agent's, term by term, with the messages that did not come.
        `round` is the sender's when it sent the message, and `stale` the time since."""
        return self._stepper.why(self._agent(rest) if rest else None).text(self._coordinates)

    def do_coordinates(self, rest: str) -> str:
        """coordinates [I J …]
        Choose the coordinates that `why` shows, counting from 0."""
        width = max(value.shape[-1] for value in self._stepper.state(self._stepper.agents[0]).variables.values())
        chosen = [whole(word) for word in rest.replace(",", " ").split()]
        if any(coordinate >= width for coordinate in chosen):
            raise InputError(f"the coordinates are 0 to {width - 1}. Choose among them.")
        self._coordinates = chosen or self._coordinates
        return f"why shows coordinates {', '.join(str(c) for c in self._coordinates if c < width)}."

    def do_whatif(self, rest: str) -> str:
        """whatif [ID] [delay TIME] [FOLDER] | fault [N [FOLDER]]
        Run again with a message lost, delivered or delayed, or without a fault, and show the difference.
        A message that came is lost, and one that was lost is delivered. `whatif fault` alone lists the faults.
        With a folder, the rerun is kept there."""
        if rest == "fault":
            return WhatIf(self._index, self._messages).listing()
        if not (match := _WHAT_IF.fullmatch(f" {rest}".rstrip())):
            raise self._misused("whatif")
        return self._stepper.what_if(
            None if match["fault"] else self._id(match["id"]),
            delay=float(match["delay"]) if match["delay"] else None,
            fault=whole(match["fault"]) if match["fault"] else None,
            out=Path(unquoted(match["folder"])).expanduser() if match["folder"] else None,
            run_code=self._run_code,
        ).message

    def do_help(self, rest: str) -> str:
        """help [COMMAND]
        List the commands, or explain one."""
        if rest:
            return "\n  ".join(self._help(self.parse(rest)[0]))
        table = "\n".join("{}\n    {}".format(*self._help(command)) for command in self._commands)
        return (
            f"{table}\n\nKinds of event: {', '.join(KINDS)}.\n"
            "Commands can be cut short: n, b, c and w are next, back, continue and why. Enter repeats a move."
        )

    def do_quit(self, _: str) -> str:
        """quit
        Leave; so does Ctrl-D."""
        self.finished = True
        return ""

    def where(self) -> str:
        stepper = self._stepper
        return f"At event {stepper.position} of {stepper.events}, t={moment(stepper.time)}, round {stepper.round}."

    def _help(self, command: str) -> list[str]:
        return (inspect.getdoc(self._commands[command]) or command).splitlines()

    def _misused(self, command: str) -> InputError:
        return InputError(f"write it as: {self._help(command)[0]}")

    def _here(self) -> str:
        stepper = self._stepper
        if (event := stepper.event) is None:
            return "The start of the log."
        return line(stepper.position, event) + "\nThe end of the log." * (stepper.position == stepper.events)

    def _lines(self, numbers: list[int]) -> str:
        events = zip(numbers, self._index.read(numbers), strict=True)
        return "\n".join(" >"[number == self._stepper.position] + line(number, event) for number, event in events)

    def _move(self, move: Callable[..., object], rest: str) -> str:
        if match := re.fullmatch(r"(?:(\d+)\s+)?(message|link)(?:\s+(.*))?", rest):
            count, kind, text = match.groups("")
            target = self._id(text) if kind == "message" else link_in(text, self._index.numbers)
            move(whole(count or "1"), **{kind: target})
            return self._here()
        way, agent = split_off_agent(rest, self._index.numbers)
        counts, units = ([word for word in way.split() if word.isalpha() == wanted] for wanted in (False, True))
        if len(counts) > 1 or len(units) > 1:
            raise self._misused(move.__name__)
        move(whole(counts[0]) if counts else 1, by=units[0].removesuffix("s") if units else None, agent=agent)
        return self._here()

    def _resume(self, backwards: bool) -> str:
        point = self._stepper.resume(backwards=backwards)
        if point is None:
            return self._here()
        heading = f"Breakpoint {self._stepper.breakpoints.index(point) + 1}: {point.description}"
        if point.values is not None:
            heading += f"; it is {digits(point.values[point.events.searchsorted(self._stepper.position)])}"
        return f"{heading}\n{self._here()}"

    def _agent(self, text: str) -> str:
        return agent_in(text, self._index.numbers)

    def _id(self, text: str | None) -> int:
        if text:
            return whole(text)
        if "message" not in (event := self._stepper.event or {}):
            raise InputError("this event is not about one message. Give a message's id.")
        return int(event["message"])
