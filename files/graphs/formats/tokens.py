"""A stream of tokens with one of look-ahead, for GML and DOT."""

import re

from ....core.errors import InputError
from ...source import Source, quoted
from ...text import line_at

_DEEPEST = 100


class Tokens:
    """The current token's `kind` and `value`. `pattern` must match anywhere. Its groups are the kinds, or "skip"."""

    def __init__(self, text: str, pattern: re.Pattern[str], source: Source) -> None:
        self._text, self._source = text, source
        self._matches = (match for match in pattern.finditer(text) if match.lastgroup != "skip")
        self.kind, self.value, self._position = "", "", 0
        self.take()

    def take(self) -> str:
        """Move on, and give the value of the token that was current."""
        taken = self.value
        match = next(self._matches, None)
        if match and match.lastgroup:
            self.kind, self.value, self._position = match.lastgroup, match[match.lastgroup], match.start()
        else:
            self.kind, self.value = "end", ""
        return taken

    def at(self, *marks: str) -> bool:
        """Whether the current token is one of these signs or keywords, which are given in lower case."""
        return self.kind == "mark" and self.value.lower() in marks

    def accept(self, *marks: str) -> bool:
        """Move on if the current token is one of these, and say whether it was."""
        found = self.at(*marks)
        if found:
            self.take()
        return found

    def require(self, mark: str) -> None:
        if not self.accept(mark):
            raise self.unexpected(repr(mark))

    def require_shallow(self, depth: int) -> None:
        """Refuse nesting that would overflow the stack."""
        if depth > _DEEPEST:
            raise self.error(f"brackets are nested more than {_DEEPEST} deep. Flatten the graph.")

    def unexpected(self, wanted: str) -> InputError:
        found = "the end of the file" if self.kind == "end" else quoted(self.value)
        return self.error(f"expected {wanted} but found {found}. Correct it, or export the graph again.")

    def error(self, message: str) -> InputError:
        return self._source.error(message, line_at(self._text, self._position))
