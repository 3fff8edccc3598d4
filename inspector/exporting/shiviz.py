"""A log for ShiViz: one line for each event, with its agent's vector clock."""

import re
from collections.abc import Iterable, Sequence
from typing import TextIO
from urllib.parse import quote

import orjson

from ...core.escaping import one_line
from ..logs.logfile import Event
from ..logs.wording import detail, moment

PARSER = r"(?<host>\S+) (?<clock>\{\S*\}) (?<event>.*)"

# ShiViz keeps hosts as the keys of JavaScript objects, which have these already.
_INHERITED = re.compile(
    "__.*__|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|toLocaleString|toString|valueOf"
)


def host_names(labels: Sequence[str]) -> dict[str, str]:
    """Distinct names with no space, markup or brace. A label that is fit already is kept."""

    def fit(label: str) -> str:
        host = re.sub(r"[\s\ufeff]", "_", label)
        host = "".join(quote(sign) if sign in "<>&\"'{}\\" or not sign.isprintable() else sign for sign in host)
        return f"{host}~" if not host or _INHERITED.fullmatch(host) else host

    hosts = {label: label for label in labels if fit(label) == label}
    taken = set(hosts)
    for label in labels:
        if label not in hosts:
            host = fit(label)
            while host in taken:
                host += "~"
            hosts[label] = host
            taken.add(host)
    return hosts


def write_shiviz(file: TextIO, labels: Sequence[str], events: Iterable[Event]) -> None:
    hosts = host_names(labels)
    clocks: dict[str, dict[str, int]] = {host: {} for host in hosts.values()}
    carried: dict[int, dict[str, int]] = {}
    file.write(f"{PARSER}\n\n")
    for event in events:
        kind, host = event["event"], hosts[event["agent"]]
        clock = clocks[host]
        clock[host] = clock.get(host, 0) + 1
        if kind == "send":
            carried[event["message"]] = clock.copy()
        elif kind == "drop":
            carried.pop(event["message"], None)
        elif kind == "deliver":
            # A second copy finds nothing here, and could tell nothing new.
            for other, count in carried.pop(event["message"], {}).items():
                if count > clock.get(other, 0):
                    clock[other] = count
        text = one_line(f"t={moment(event['t'])} {kind} {detail(event, hosts.__getitem__)}".rstrip())
        file.write(f"{host} {orjson.dumps(clock).decode()} {text}\n")
