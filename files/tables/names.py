"""What the names of columns say: which end of a link, which measurement, in which unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias, TypeVar

from ..text import loosely
from .numerals import TIME_UNITS

End: TypeAlias = Literal["sender", "receiver"]
_Column = TypeVar("_Column")

_ENDS: dict[End, str] = {
    "sender": "source|src|from|sender|tx|transmitter|origin|von|quelle|absender",
    "receiver": "target|tgt|dst|dest|destination|to|receiver|recipient|rx|nach|ziel|empfanger",
}
# Too common as labels or in other names to make a header by themselves.
_WEAKER: dict[End, str] = {
    "sender": "sources|senders|send|sending|sent by|snd|orig|start|caller|publisher|talker|departure",
    "receiver": "targets|receivers|receive|receiving|received by|recv|rcv|resp|end|callee|subscriber|listener|arrival",
}
_AGENT = "node|agent|vertex|mote|host|router|station|site|city|airport"
_PLAIN_ENDS = {
    end: re.compile(rf"(?:{_AGENT})?(?:{words})(?:{_AGENT})?(?:id|name|label|index|idx|ip|addr|address)?")
    for end, words in _ENDS.items()
}
_END_WORDS = {end: re.compile(rf"\b(?:{words}|{_WEAKER[end]})\b") for end, words in _ENDS.items()}
# A name without breaks, such as toregion or daddr, counts only beside its counterpart.
_FUSED_ENDS = {
    end: [re.compile(rf"(?:{_ENDS[end]})(.+)|(.+?)(?:{_ENDS[end]})"), re.compile(rf"{initial}(addr|ip|mac|host|node)")]
    for end, initial in zip(_ENDS, "sd", strict=True)
}
_AMOUNT = re.compile(
    r"\b(?:time|timestamp|ts|date|bytes|packets|pkts|power|rate|count|lat|lon|lng|(?:lat|long)itude)\b"
)
_MOMENT = re.compile(r"\b(?:\w*stamps?|ts|date\w*|epoch|unix|utc|at|sent|send|start|end|arrival|elapsed)\b")

# The names that say it best, and then any that says it.
USUAL_NAMES = {"delay": ("delay", "latency", "rtt"), "loss": ("loss",), "delivery": ("delivery", "prr", "pdr")}
_MEASUREMENTS = {
    "delay": re.compile(r"delay|latenc|latenz|rtt\b|\brtt|round ?trip|(?:response|reply|ping) ?time|\b(?:owd|lag)\b"),
    "loss": re.compile(r"loss(?!less)|verlust|\b(?:lost|drop(?:s|ped|rate)?|plr|fail\w*|error rate|outage)\b|^per$"),
    "delivery": re.compile(r"deliver|success|reliab|reception|\b(?:prr|pdr)|\b(?:psr|received)\b"),
}
_DURATION = re.compile(r"\b(?:time|duration|minutes|hours|days)\b")
_NEGATION = re.compile(r"\b(?:no|non|not|without|free|undeliver\w*|unsuccess\w*|unreliab\w*)\b|^1 ")
_PERCENT = re.compile(r"\b(?:pct|perc)\b|percent|prozent")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")


def in_words(name: str) -> str:
    """A name such as `PacketLoss_pct` as words in lower case, without accents and with spaces between them."""
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", name) if not unicodedata.combining(sign))
    return " ".join(_WORD.findall(plain)).casefold()


def plainly_names(end: End, name: str) -> bool:
    """Whether a name can hardly mean anything but this end of a link, as `src` and `ToNodeId` do."""
    return bool(_PLAIN_ENDS[end].fullmatch(loosely(name)))


def ends_named(names: list[str]) -> list[End | None]:
    """The end of a link that each name speaks of, with any affix. Amounts such as `tx_bytes` are no ends."""
    stems = {end: [_stems(end, name) for name in names] for end in _ENDS}
    paired = set().union(*stems["sender"]) & set().union(*stems["receiver"])

    def end_of(column: int, name: str) -> End | None:
        words = in_words(name)
        if _AMOUNT.search(words) or measurements_named(name):
            return None
        ends = [end for end in _ENDS if plainly_names(end, name) or _END_WORDS[end].search(words)]
        ends = ends or [end for end in _ENDS if stems[end][column] & paired]
        return ends[0] if len(ends) == 1 else None

    return [end_of(column, name) for column, name in enumerate(names)]


def _stems(end: End, name: str) -> set[str]:
    matches = (pattern.fullmatch(loosely(name)) for pattern in _FUSED_ENDS[end])
    return {stem for match in matches if match for stem in match.groups() if stem}


def end_of_rows(corner: str) -> End | None:
    r"""The end of a link that a matrix's rows stand for, if a corner such as `To \ From` or `from ↓ to →` says so."""
    if "↓" not in corner:
        # An arrow between two words shows where the entries lead: from the row to the column.
        corner = re.sub(r"(?:→|-+>)(?=\s*\w)", "/", corner)
    parts = re.findall(r"[^\\/|↓→]+[↓→]?" if corner[:1] not in "↓→" else r"[↓→]?[^\\/|↓→]+", corner)
    for place, part in enumerate(parts):
        if end := ends_named([part])[0]:
            is_of_columns = "→" in part or ("↓" not in part and (place > 0 or corner.endswith(":")))
            return end if not is_of_columns else "sender" if end == "receiver" else "receiver"
    return None


def measurements_named(name: str) -> set[str]:
    """Those of "delay", "loss" and "delivery" that a name speaks of."""
    words = in_words(name)
    kinds = {kind for kind, pattern in _MEASUREMENTS.items() if pattern.search(words)}
    if _NEGATION.search(words):
        kinds = {{"loss": "delivery", "delivery": "loss"}.get(kind, kind) for kind in kinds}
    # A delivery time is a delay, and a delivery failure a loss.
    if "delivery" in kinds and (len(kinds) > 1 or _DURATION.search(words)):
        kinds = kinds - {"delivery"} or {"delay"}
    return kinds | {"delay"} if time_unit(name) and not is_moment(name) else kinds


def best_named(kind: str, columns: Iterable[_Column], name: Callable[[_Column], str]) -> list[_Column]:
    """The columns whose names fit a measurement best. There may be several, or none."""
    fitting = [column for column in columns if kind in measurements_named(name(column))]
    usual = [column for column in fitting if loosely(name(column)).startswith(USUAL_NAMES[kind])]
    said = [column for column in fitting if _MEASUREMENTS[kind].search(in_words(name(column)))]
    return usual or said or fitting


def is_moment(name: str) -> bool:
    """Whether a name says when something happened, as `sent_at` does, and not how long it took."""
    return bool(_MOMENT.search(in_words(name)))


def says_percent(name: str) -> bool:
    return "%" in name or "％" in name or bool(_PERCENT.search(in_words(name)))


def time_unit(name: str) -> str | None:
    """The symbol of the unit that ends a name such as `RTT (msec)`."""
    words = in_words(name).split()
    return TIME_UNITS.get(words[-1]) if words and words != ["s"] else None
