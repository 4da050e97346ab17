"""Decoding a model file's bytes into text, whichever editor and encoding saved it."""

from __future__ import annotations

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path

from protocell.common import limits
from protocell.errors import ModelError
from protocell.files import PathLike

# UTF-16 and UTF-32 are recognised by a byte order mark, or by the zero bytes around a first ASCII
# character. UTF-32 is tried first, because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = (
    (re.escape(codecs.BOM_UTF32_LE) + rb"|[^\0]\0\0\0", "utf-32-le"),
    (re.escape(codecs.BOM_UTF32_BE) + rb"|\0\0\0[^\0]", "utf-32-be"),
    (re.escape(codecs.BOM_UTF16_LE) + rb"|[^\0]\0", "utf-16-le"),
    (re.escape(codecs.BOM_UTF16_BE) + rb"|\0[^\0]", "utf-16-be"),
)
_XML_ENCODING = re.compile(
    rb"""\s*<\?xml[^>]{1,100}encoding\s*=\s*["']"""
    rb"((?:iso|latin|windows|cp|mac|koi|shift|euc|gb|big5)[\w-]*)",
    re.IGNORECASE,
)
_AS_WINDOWS_1252 = {
    0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)
}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")
_LINE_END = re.compile("\r{1,2}\n|[\r\x85\u2028\u2029]")
_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
_MARKDOWN_FENCES = re.compile(r"\A(\s*)```\w*(\n.*\n)```\Z", re.DOTALL)


def read_text(path: PathLike) -> tuple[str, bool]:
    """A file's text, with plain spaces and line ends, and whether its encoding is a guess."""
    text, guessed = _decode(_read_bytes(Path(path)))
    is_ascii = text.isascii()  # which takes no time to tell, unlike a search of a large file
    text = text if is_ascii and "\r" not in text else _LINE_END.sub("\n", text)
    text = text.rstrip("\x1a\0")  # old editors end a file with these
    if "\0" in text:
        raise ModelError("it is not a text file. Give a model in TOML or SBML.")
    text = (text if is_ascii else _SPACE.sub(" ", _INVISIBLE.sub("", text))).rstrip()
    if not text:
        raise ModelError("it is empty. 'protocell new FILE' writes a model to start from.")
    fenced = _MARKDOWN_FENCES.match(text)
    return fenced[1] + fenced[2] if fenced else text, guessed


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size, data = os.fstat(file.fileno()).st_size, bytearray()
            # A pipe has no size, so it is read until it ends or has proved too long.
            while size <= limits.FILE_BYTES and (piece := file.read(1 << 24)):
                data += piece
                size = len(data)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise ModelError(f"cannot be read ({reason}). Check the path.") from None
    if size > limits.FILE_BYTES:
        raise ModelError(
            f"it is larger than {limits.FILE_BYTES // 10**6} MB. Check that it is a model file."
        )
    if data.startswith(_ARCHIVES):
        raise ModelError("it is a compressed archive. Unpack it, and give the model inside.")
    return bytes(data)


def _decode(data: bytes) -> tuple[str, bool]:
    for start, encoding in _WIDE_ENCODINGS:
        if re.match(start, data):
            try:
                return data.decode(encoding), False
            except UnicodeDecodeError:
                raise ModelError(f"it is not valid {encoding}. Save it as UTF-8.") from None
    # UTF-8 is tried before the encoding that XML declares: a declaration is often out of date,
    # and text in another encoding is hardly ever valid UTF-8.
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _XML_ENCODING.match(data)
    for encoding in ("utf-8", *([declared[1].decode()] if declared else [])):
        with suppress(UnicodeDecodeError, LookupError):
            return data.decode(encoding), False
    # One pasted byte should not garble the rest, so only what is not UTF-8 is guessed at.
    return data.decode("utf-8", errors="surrogateescape").translate(_AS_WINDOWS_1252), True
