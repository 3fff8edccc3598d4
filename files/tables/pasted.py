"""Tables pasted from code or a console, rewritten as plain rows."""

import re

from ..source import Source

_ROW = r"[\[(][-+\d.eE,;\s]++[\])],?"
# One row a line, or rows inside one more bracket. Anything else may be labels, such as (0, 1) in a grid.
_ARRAY = re.compile(rf"\s*+(?:(?:{_ROW}[ \t]*+(?:\n\s*+|\Z))++|\[(?:\s*+(?:{_ROW}|\.\.\.,?))++\s*+\]\s*)")
_INNERMOST = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_ARROW_LINES = re.compile(r"(?:\s*+[^\s,;|>]+ ?-> ?[^\s,;|>]+;?[ \t]*+(?:\n|\Z))++\s*")
_MATLAB_ROWS = re.compile(r"(?:\s*+[-+\d.eE]++(?:[ \t]++[-+\d.eE]++)++ ?(?:;|\s*\Z))++\s*")
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"[^"]*"\s*:')
_SHORTENED = re.compile(r"\n\[\d+ rows x \d+ columns\]\s*\Z")
_INDEX = r"(?:\d+|np\.int\d+\(\d+\))"  # The second is how SciPy 1.13 prints one under NumPy 2.
_PRINTED_SPARSE = re.compile(
    rf"\s*<.*sparse|(?:.*=\n)?(?:\s*+\({_INDEX}, ?{_INDEX}\)[ \t]++(?:[-+\d.e]++|True)[ \t]*+(?:\n|\Z)){{2}}", re.I
)


def refuse_printed_sparse(text: str, source: Source) -> None:
    """Refuse lines such as `(0, 1)  2.5`, which lack the matrix's size and may leave entries out."""
    if _PRINTED_SPARSE.match(text):
        raise source.error(
            "this is a printed sparse matrix. Save the matrix itself, with scipy.sparse.save_npz or MATLAB's save."
        )


def is_array(text: str) -> bool:
    """Whether all of the text is numbers in brackets, as Python, NumPy and MATLAB print them."""
    return bool(_ARRAY.fullmatch(text))


def as_plain_rows(text: str, source: Source) -> str:
    """Rewrite pasted arrays and arrows with a row on each line, and refuse what only looks like a table."""
    if _JSON.match(text):
        raise source.error("this is JSON, and not a table. Save it as CSV, for example with to_csv.")
    if _SHORTENED.search(text[-100:]) and ("..." in text or "\n.. " in text):  # narrow columns get two dots
        raise source.error("this printed DataFrame has ... for some cells. Save it with to_csv.")
    if is_array(text):
        if "..." in text:
            raise source.error("this printed array has ... for some numbers. Write it with numpy.savetxt.")
        rows = _INNERMOST.findall(text)
        if len(rows) == 1:
            rows = re.split(r";\s*|\n", rows[0])
        source.note("Read the numbers in brackets as the rows of a table.")
        return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)
    if ";" in text and _MATLAB_ROWS.fullmatch(text):
        return re.sub(r";[ \t]*\n?", "\n", text)
    if _ARROW_LINES.fullmatch(text):
        return re.sub(r"(<?-+>)", r" \1 ", text.replace(";", ""))
    return text
