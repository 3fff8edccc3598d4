"""What ping prints on Linux, macOS, BSD and Windows."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...core import limits
from ...core.arrays import Floats
from ...core.errors import counted
from ..source import Source
from ..text import numbered_lines

# The word for time is translated, so a reply is known by its shape.
_TIME = re.compile(r"(?<=\w) ?([=<]) ?(\d+(?:[.,]\d+)?) ?(?:ms|мс)(?!\w)")
_SEQUENCE = re.compile(r"\b(?:icmp_[sr]eq|seq)[= ](\d{1,9})\b")
_UNIX_BANNER = re.compile(r"\bPING6?[ (].*\d")
_UNIX_SUMMARY = re.compile(r"(\d{1,9}) [^\d,]+, (\d{1,9}) [^\d,]+,.*%")
_WINDOWS_BANNER = re.compile(r"(?i)\bping.*\b\d+ (?:bytes?|octets|字节|байт|バイト).*:\s*$")
_WINDOWS_SUMMARY = re.compile(r"= ?(\d{1,9})[,，、].*= ?\d+[,，、].*= ?\d+")
_WINDOWS_LOSS = re.compile(r"(?i)timed out|unreachable|failure|failed|expired")
_PROMPT = re.compile(r"(?i)(?:PS )?[a-z]:\\.*>|\^C|(?:control|ctrl|strg)[-+]")
_SEQUENCE_WRAP = 2**16


def is_ping(text: str) -> bool:
    """Whether the first lines have ping's opening line or a reply."""
    return any(
        _UNIX_BANNER.match(line)
        or _WINDOWS_BANNER.search(line)
        or (_TIME.search(line) and re.search(r"(?i)\b(?:ttl|hlim)[= ]|seq=|reply from", line))
        for line in text[:10_000].split("\n")
    )


def read_ping(text: str, source: Source) -> Floats:
    """Each request's round-trip time in ms, with NaN where no reply came. Several runs may follow each other."""
    is_numbered = _SEQUENCE.search(text) or _UNIX_BANNER.search(text)
    delays = _read_unix(text, source) if is_numbered else _read_windows(text, source)
    if not len(delays):
        raise source.error("ping sent no request. Run it again, and save all that it prints.")
    source.note("Read ping's output, whose delays are round trips; a request without a reply is lost.")
    return delays


@dataclass
class _Run:
    """The requests of one run by their sequence numbers."""

    first: int | None = None
    last: int | None = None
    replies: dict[int, float] = field(default_factory=dict)

    def place(self, sequence: int) -> int:
        if self.last is not None:  # the number starts again after 65,535
            sequence += _SEQUENCE_WRAP * max(0, round((self.last - sequence) / _SEQUENCE_WRAP))
        self.first = sequence if self.first is None else min(self.first, sequence)
        self.last = sequence if self.last is None else max(self.last, sequence)
        return sequence

    def delays(self, source: Source) -> Floats:
        count = 0 if self.first is None or self.last is None else self.last - self.first + 1
        source.limit(count, limits.DATA_CELLS, "messages")
        delays = np.full(count, np.nan)
        delays[[sequence - (self.first or 0) for sequence in self.replies]] = list(self.replies.values())
        return delays


def _read_unix(text: str, source: Source) -> Floats:
    runs, repeats = [_Run()], 0
    for number, line in numbered_lines(text):
        run = runs[-1]
        if sequence := _SEQUENCE.search(line):
            place, time = run.place(int(sequence[1])), _TIME.search(line)
            if time and place in run.replies and "DUP" not in line:  # a new run, whose opening line was cut
                runs.append(run := _Run())
                place = run.place(int(sequence[1]))
            if time:
                repeats += place in run.replies
                run.replies.setdefault(place, _milliseconds(time, source))
        elif _UNIX_BANNER.search(line):
            # BSD, macOS and BusyBox count from 0, and have a colon here. Linux counts from 1.
            runs.append(_Run(first=0 if "PING6" in line or re.search(r": \d+ data", line) else 1))
        elif summary := _UNIX_SUMMARY.search(line):
            sent, received = int(summary[1]), int(summary[2])
            if received != len(run.replies):
                raise source.error(
                    f"ping counts {received:,} replies, but {len(run.replies):,} are listed with their times. "
                    "Run it without -q and -f or, if this is an excerpt, remove this line.",
                    number,
                )
            # Only this line tells of losses at the end.
            if run.first is None or run.last is None or run.last - run.first < sent:
                run.first = min(1 if run.first is None else run.first, 1 if "packets received" not in line else 0)
                run.last = max(run.first + sent - 1, run.last or 0)
            runs.append(_Run())
    if repeats:
        source.note(f"Left out {counted(repeats, 'duplicate')}.")
    return np.concatenate([run.delays(source) for run in runs])


def _read_windows(text: str, source: Source) -> Floats:
    """There are no sequence numbers, but each request gets a line, in the user's language."""
    delays: list[float] = []
    start, is_running = 0, False
    for number, line in numbered_lines(text):
        times = list(_TIME.finditer(line))
        if _WINDOWS_BANNER.search(line):
            start, is_running = len(delays), True
        elif summary := _WINDOWS_SUMMARY.search(line):
            # The last request may have been under way when ping was stopped.
            if int(summary[1]) - (len(delays) - start) not in (0, 1):
                raise source.error(
                    f"ping counts {int(summary[1]):,} requests, but {len(delays) - start:,} are listed. "
                    "Remove any lines that ping did not print or, if this is an excerpt, remove this line.",
                    number,
                )
            is_running = False
        elif line.rstrip().endswith(":") or _PROMPT.match(line):
            is_running = False
        elif len(times) == 1:
            delays.append(_milliseconds(times[0], source))
            is_running = True
        elif not times and (_WINDOWS_LOSS.search(line) or (is_running and line.strip())):
            delays.append(np.nan)
    return np.array(delays)


def _milliseconds(time: re.Match[str], source: Source) -> float:
    value = float(time[2].replace(",", "."))
    if time[1] == "=":
        return value
    source.note(f"A time below {value:g} ms was taken as {value / 2:g} ms.")
    return value / 2
