"""Reading a file's bytes and text within limits, and writing a file whole or not at all."""

import codecs
import csv
import gzip
import io
import json
import os
import re
import unicodedata
import warnings
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from decomp.errors import InputError, InputWarning

MAX_BYTES = 400_000_000
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WESTERN = ("cp1252", "mac_roman", "cp850")
WESTERN_TEXT = set("áàâãäçéèêëíîïñóôõöúùûüßÁÀÂÃÄÇÉÈÊÍÑÓÔÕÖÚÜºª°²€£’“”–—\xa0")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            refuse_too_large(path, os.fstat(file.fileno()).st_size)
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    refuse_too_large(path, len(data))
    return data


def refuse_too_large(path: Path | str, size: int, verb: str = "is") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} {verb} larger than the limit of {MAX_BYTES // 10**6} MB: "
            "leave out unused columns, and pairs beyond the radius"
        )


def gunzipped(path: Path | str, data: bytes) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not a whole gzip file: {error}") from None
    refuse_too_large(path, len(data), "unpacks")
    return data


def decode(path: Path | str, data: bytes, encoding: str | None = None) -> str:
    """By the file's byte-order mark, else as UTF-8, else as asked, else by a guess that is announced."""
    marked = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    for name in [marked] if marked else [encoding] if b"\0" in data[:4096] else ["utf-8", encoding]:
        try:
            if name:
                return data.decode(name).lstrip("\ufeff")
        except LookupError:
            raise InputError(f"encoding={name} is not an encoding; try cp1252, cp850 or utf-16") from None
        except UnicodeError:
            if name != "utf-8":
                raise InputError(f"{path} is not valid {name}; give the right one with encoding=") from None
    mended = data[:1_000_000].decode("utf-8", "replace")
    if 0 < 2 * mended.count("\ufffd") < len(re.findall(r"[^\x00-\x7f\ufffd]", mended)):
        line = mended.count("\n", 0, mended.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: a character is not UTF-8, though the others are; type it again"
        )
    detected = _detect_encoding(data)
    if detected is None:
        raise InputError(
            f"{path} is not a text file in a known encoding; save it as CSV or xlsx, or give encoding="
        )
    if not detected.startswith("utf"):
        note = f"{path} is not UTF-8 and was read as {detected}; if names look wrong, give encoding="
        warnings.warn(note, InputWarning, stacklevel=2)
    return decode(path, data, detected)


def _detect_encoding(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    if b"\0" in data[:4096]:
        match = from_bytes(
            data[:4096], cp_isolation=["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
        ).best()
        return match.encoding if match else None
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    # A few names are too little for statistics, so a reading that gives ordinary Western words wins.
    for name in WESTERN:
        text = sample.decode(name, "replace")
        odd = re.search(r"[a-z][À-Ý]|[^\x00-\x7f]{4}|[A-Za-z][“”€£°]+[A-Za-z]", text)
        if not odd and all(character.isascii() or character in WESTERN_TEXT for character in text):
            return name
    match = from_bytes(sample, cp_isolation=[*WESTERN, "cp1250", "cp1251", "shift_jis", "gb18030"]).best()
    return match.encoding if match else None


def read_json(path: Path) -> Any:
    return parse_json(path, decode(path, read_bytes(path)))


def parse_json(path: Path | str, text: str, **hooks: Any) -> Any:
    try:
        return json.loads(text, **hooks)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be read") from None


def plain(text: str) -> str:
    """Without stray spaces, and with each accented letter spelled one way."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip().strip("\u200b\ufeff")


def write_text(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe first."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    text = out.getvalue()
    write_text(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to read accents


def _inert(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if (
        isinstance(cell, str)
        and cell.startswith(tuple("=+-@\t\r"))
        and not re.fullmatch(r"-\d+(\.\d+)?", cell)
    ):
        return "'" + cell
    return cell


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in inputs):
            raise InputError(
                f"the output would overwrite the input {output}: choose another place (hydra.run.dir=)"
            )
