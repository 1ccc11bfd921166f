"""The one place where files become text."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator

from exactrob.base import limits
from exactrob.base.errors import InputError

Notify = Callable[[str], None]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive, not the text of a model file",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as .xlsx or .csv",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF, not text",
    b"{\\rtf": "rich text; save it as plain text",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\xad]")
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000\f]")
_LINE_END = re.compile("\r\r\n|\r\n?|[\v\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_CODE_FENCE = re.compile(r"^```\w*+ *$", re.MULTILINE)  # comes along when text is copied from Markdown
_MODEL_KEY = re.compile(
    r"""^[ \t]*+(?:\{[ \t]*+)?["'“]?genes["'”]?[ \t]*+:[ \t]*+(?:$|[\[{&#])|\A\s*+\{(?s:.*?)\bgenes["']?\s*+:""",
    re.IGNORECASE | re.MULTILINE,
)
_LONGEST_CAUSE = 600


class InputWarning(UserWarning):
    """Input was read, but something in it deserves a look."""


def warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)


def file_label(path: str | os.PathLike[str]) -> str:
    return "<stdin>" if path == "-" else str(path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file, or standard input for "-". It stops just past the limit, so an endless one is refused too."""
    try:
        if path == "-" and sys.stdin is None:
            raise InputError("standard input is closed")
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", file_label(path)) from None
    _check_size(data)
    return data


def decode(data: str | bytes, notify: Notify) -> str:
    _check_size(data)
    text = tidy(data if isinstance(data, str) else _characters(data, notify)).rstrip("\x1a\x00")
    text = _CODE_FENCE.sub("", text)
    if control := _CONTROL.search(text):
        cause = f"this is not plain text: it holds the control character U+{ord(control[0]):04X}"
        raise InputError(cause, line=text.count("\n", 0, control.start()) + 1)
    if text.count("\n") > limits.LINES:
        raise InputError(f"the file has more than {limits.LINES:,} lines, which is the limit")
    return text


def is_model_text(text: str) -> bool:
    """Whether the text has the key that only a model file has."""
    return bool(_MODEL_KEY.search(text))


def tidy(text: str) -> str:
    """With plain line ends and spaces, and without the characters that an editor does not show."""
    return _ODD_SPACE.sub(" ", _INVISIBLE.sub("", _LINE_END.sub("\n", text)))


@contextlib.contextmanager
def located(file: str | None = None, line: int | None = None) -> Iterator[None]:
    """Give errors the place that they lack, and keep what they quote short and visible."""
    try:
        yield
    except InputError as error:
        raise InputError(visible(error.cause), error.file or file, error.line or line) from None


def visible(text: str, most: int = _LONGEST_CAUSE) -> str:
    if len(text) > most:
        text = f"{text[: most // 3]} ... {text[-most // 3 :]}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _check_size(data: str | bytes) -> None:
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than {limits.FILE_BYTES >> 20} MB, which is the limit")


def _characters(data: bytes, notify: Notify) -> str:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not marked and abs(even - odd) > len(data[:400]) / 4:  # in UTF-16 half of each ASCII letter is zero
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if marked or not data.decode("utf-8", "ignore").isascii():
        cause = "the text is damaged here, or mixes encodings; save the file as UTF-8"
        raise InputError(cause, line=line)
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError("the encoding is not known; save the file as UTF-8", line=line) from None
    letters = " ".join(list(dict.fromkeys(re.findall("[^\0-\x7f]", text)))[:8])
    notify(
        f"line {line} is not UTF-8, so the file was read as Windows-1252; check these characters: {letters}"
    )
    return text
