"""The one place where a file's bytes become text, however it was compressed, encoded or saved."""

import codecs
import contextlib
import importlib
import io
import re
import sys
import tomllib
import zlib
from pathlib import Path
from typing import Any

from collectors.saved.errors import FileError, quoted, remark
from collectors.saved.limits import MOST_BYTES, MOST_KEY_PARTS, MOST_TOML_BYTES, MOST_TOML_TABLES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)] + [
    "gbk"
]
# Western text has its accents in ones and twos, and no symbols inside its words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[\x80-\x9f¡-¬®¯±¹-¿Ÿ][^\W\d]|[^\W\d][\x80-\x9f¡-¨¼-¿Ÿ]|[ÐÝÞðýþ]")
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook, not a text file",
    b"\xd0\xcf\x11\xe0": "an Office document, not a text file",
    b"\x96\xd5": "sysstat's binary data. Convert it with: sadf -d FILE -- -r",
    b"SQLite format 3": "an SQLite database, not a text file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first, with zstd -d",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"PAR1\x15": "a Parquet file, which is not read. Save it as CSV",
    b"%PDF-": "a PDF document, which is not read. Export the numbers as CSV",
    b"\x89PNG": "a picture, which is not read. Export the numbers as CSV",
    b"\xff\xd8\xff": "a picture, which is not read. Export the numbers as CSV",
    b"JAVA PROFILE": "a heap dump, which shows one moment. Give the GC log, or the output of jstat -gc -t",
    b"FLR\0": "a Flight Recorder file, which is not read. Give the GC log, or the output of jstat -gc -t",
    b"RRD\0": "an RRD database. Convert it with: rrdtool xport --json --showtime",
}
_PACKED = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_CONTROLS = bytes([*range(1, 7), *range(14, 26), *range(28, 32)])
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}\.[ \t]*+){{{MOST_KEY_PARTS}}}", re.MULTILINE)
_INNER_PART = re.compile(rf"\.(?=[ \t]*+{_KEY_PART}\.)")


def name_of(path: str | Path) -> str:
    """What messages call the file."""
    return "standard input" if str(path) == "-" else str(path)


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file, or of standard input for "-", with Unix line ends."""
    return as_text(read_bytes(path), name_of(path), encoding)


def read_bytes(path: str | Path) -> bytes:
    """Decompressed, if they are compressed."""
    return _read_bytes(path, MOST_BYTES)


def as_text(data: bytes, name: str, encoding: str | None) -> str:
    return _decode(data, name, encoding, "name it with --encoding")


def read_toml(path: str | Path) -> dict[str, Any]:
    """A config or model file."""
    return parse_toml(_read_bytes(path, MOST_TOML_BYTES), name_of(path))


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    text = _decode(data, name, None, "save the file as UTF-8")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.end()) + 1
        raise FileError(f"{name}: line {line}: a key has over {MOST_KEY_PARTS} dotted parts. Shorten it.")
    if len(_INNER_PART.findall(text)) > MOST_TOML_TABLES:
        raise FileError(f"{name}: its dotted keys make over {MOST_TOML_TABLES:,} tables. Split the file.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FileError(_explain_toml(str(error), text, name)) from None
    except (RecursionError, ValueError):
        raise FileError(f"{name}: a value is nested too deeply or has too many digits.") from None


def _explain_toml(error: str, text: str, name: str) -> str:
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", error, re.DOTALL)
    if not place:
        return f"{name}: not valid TOML: {error}. Look for a quote or bracket that is not closed."
    line = text.split("\n")[int(place[2]) - 1]
    hints = {
        "^```": "Remove the code fence that was copied with the text.",
        "[\u201c\u201d\u2018\u2019\u201e]": 'Replace the curly quotes with straight ones (").',
        "[\xa0\u200b\u202f\u3000]": "The line holds a no-break or invisible space: type it again.",
        r'"[^"]*\\': "Put text that holds backslashes in single quotes: 'C:\\logs'.",
        r"=\s*-?\d+,\d": "Write numbers with a decimal point and no other separator: 0.05.",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"=\s*[\d.]*\s*[^\W\d]|=\s*/|=\s*[\d.]+\s*%": 'Put text, sizes and durations in quotes: "2GiB".',
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line[:1000])), "")
    # The value is left out of the message, since it may be a password.
    key = f" at {quoted(line.partition('=')[0].strip())}" if "=" in line else ""
    return f"{name}: line {place[2]}: not valid TOML{key}: {place[1]}. {hint}".rstrip()


def _read_bytes(path: str | Path, most: int) -> bytes:
    name = name_of(path)
    too_large = f"larger than the limit of {most >> 20} MiB. Cut it to the part that matters."
    try:
        if str(path) != "-" and Path(path).stat().st_size > most:
            raise FileError(f"{name}: {too_large}")
        with contextlib.nullcontext(sys.stdin.buffer) if str(path) == "-" else Path(path).open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise FileError(f"{name}: {error.strerror}.") from None
    if len(data) > most:
        raise FileError(f"{name}: {too_large}")
    if len(data := _unpacked(data, name, most + 1)) > most:
        raise FileError(f"{name}: decompressed, it is {too_large}")
    return data


def _unpacked(data: bytes, name: str, most: int) -> bytes:
    """At most so many bytes of what gzip, bzip2 or xz has packed. Any other data stays as it is."""
    packer = next((packer for mark, packer in _PACKED.items() if data.startswith(mark)), None)
    if packer is None or (packer == "bz2" and data[4:7] != b"1AY"):
        return data
    module = importlib.import_module(packer)
    try:
        with module.open(io.BytesIO(data)) as file:
            return bytes(file.read(most))
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)):
        raise FileError(
            f"{name}: the compressed data is damaged or cut short. Copy the file again."
        ) from None


def _decode(data: bytes, name: str, encoding: str | None, way_out: str) -> str:
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise FileError(f"{name}: this is {kind}.")
    known = encoding or _marked_encoding(data)
    if not known and len(start := data[:4096]) - len(start.translate(None, _CONTROLS)) > len(start) / 50 + 2:
        raise FileError(f"{name}: this is binary data of a kind that is not read. Export it as text.")
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise FileError(f'{quoted(known or "")} is not an encoding. Try "utf-8" or "cp1252".') from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        guess = None if known or b"\0" in data[:4096] else _code_page(data)
        if guess is None:
            raise FileError(
                f"{name}: line {line} is not {known or 'UTF-8'} text. If it has another encoding, {way_out}."
            ) from None
        remark(
            f"{name}: line {line} is not sound UTF-8. Read the file as {guess}. If that is wrong, {way_out}."
        )
        text = data.decode(guess, errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have byte-order marks inside, a crash leaves NULs, and DOS ends with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\0", "").removesuffix("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zero half of each ASCII character in UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _code_page(data: bytes) -> str | None:
    """The Windows code page in which the lines that are not ASCII read best."""
    sample = b"\n".join([line[:2000] for line in data.split(b"\n", 100_000) if not line.isascii()][:200])
    as_utf8 = sample.decode(errors="replace")
    if 5 * as_utf8.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", as_utf8)):
        return "UTF-8"  # With a stray byte or two.
    with contextlib.suppress(UnicodeDecodeError):
        if not _NOT_WESTERN.search(sample.decode("cp1252")):
            return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0).best()
    return best.encoding if best else None
