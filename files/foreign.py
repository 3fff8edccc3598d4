"""Files that people give by mistake, recognised so that the message can say what to do instead."""

import re

from .source import Source

_AS_TEXT = "Write it out as text, for example with numpy.savetxt or to_csv."
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as plain .xlsx or CSV.",
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded. {_AS_TEXT}",
    rb"PAR1\x15|\x89HDF": f"a Parquet or HDF5 file. {_AS_TEXT}",
    rb"(?s)# Created by Octave.*?# name:.*?# name:": "Octave's text for several variables. Save it with save -v7.",
    rb"\xd4\xc3\xb2\xa1|\n\r\r\n.{4}\x4d\x3c\x2b\x1a": "a packet capture. Export the columns you need as CSV.",
    rb"%PDF-\d|\{\\rtf\d": "a PDF or rich-text document. Save its content as plain text.",
    rb"(?i:\s*<(?:!doctype )?html[\s>])": "a web page. Download the raw file that it shows.",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the real file with git lfs pull.",
    rb"(?i:(?:\s|%[^\r\n]*+)*+@relation\s)": "an ARFF file. Save it as CSV.",
}


def refuse_foreign(content: bytes, source: Source) -> None:
    for signature, explanation in _SIGNATURES.items():
        if re.match(signature, content):
            raise source.error(f"this is {explanation}")
