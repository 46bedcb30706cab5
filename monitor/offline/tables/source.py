"""From a path to blocks of whole lines, whatever the packing, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple, Self, cast

from monitor.contract.errors import InputError
from monitor.offline.tables.options import ReadOptions
from monitor.offline.tables.tally import Tally, listing

MAX_LINE_BYTES = 2**20
TOO_LONG = "over 1 MiB long"
BLOCK_CHARACTERS = 2**18

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
    b"SQLite format": "an SQLite database",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# zipfile raises RuntimeError for a password, or a packing that it does not know.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError,
           zipfile.BadZipFile)  # fmt: skip

Progress = Callable[[float], None]
"""Is told what share of the work is done."""


class Block(NamedTuple):
    """Whole lines, each ended by a line feed, unless the file stops without one."""

    text: str | None
    """None stands for one line that is too long."""
    line: int
    """The number of the first."""


class Source:
    """A file that can be read many times over, since its end may settle how to read its start."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        self.name = "standard input" if path == "-" else path
        self.options = options
        self.tally = Tally(self.name)
        self._path = path
        self._encoding = options.encoding
        self._scratch = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.push(self._scratch)
            try:
                if self._path == "-":
                    self._copy(sys.stdin.buffer)
                elif not stat.S_ISREG(os.stat(self._path).st_mode):
                    with open(self._path, "rb") as pipe:
                        self._copy(pipe)
                self._convert_workbook()
            except _DAMAGE as error:
                raise self._unreadable(error) from None
            undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.close()

    def blocks(self, progress: Progress | None = None) -> Generator[Block, None, None]:
        line, rest, overlong = 1, "", False
        for piece in self._pieces(progress):
            head, newline, tail = piece.partition("\n")
            held, ended, begun = rest.rpartition("\n")
            if overlong or _too_long(begun + head):
                if ended:
                    yield Block(held + ended, line)
                    line += rest.count("\n")
                if not overlong:
                    yield Block(None, line)
                    line += 1
                overlong, rest, piece = not newline, "", tail
            text = rest + piece
            cut = _last_row_end(text)
            rest = text[cut:]
            if cut:
                yield Block(text[:cut], line)
                line += text.count("\n", 0, cut)
        if rest:
            yield Block(rest, line)

    def _pieces(self, progress: Progress | None) -> Iterator[str]:
        try:
            with open(self._path, "rb") as file, self._unpacked(file) as stream:
                size = os.fstat(file.fileno()).st_size
                text = self._decoded(stream)
                while piece := text.read(BLOCK_CHARACTERS):
                    if progress:
                        progress(file.tell() / max(size, 1))
                    yield self._cleaned(piece)
        except _DAMAGE as error:
            raise self._unreadable(error) from None

    def _unpacked(self, file: IO[bytes]) -> IO[bytes]:
        start = _start(file)
        if start.startswith(b"\x1f\x8b"):
            return cast(IO[bytes], gzip.open(file))
        if re.match(rb"BZh\d1AY&SY", start):
            return bz2.open(file)
        if start.startswith(b"\xfd7zXZ"):
            return lzma.open(file)
        if start.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(file)
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
            if len(names) != 1:
                raise InputError(
                    f"{self.name}: the archive holds {listing(names)}; "
                    "give one table, as CSV or .xlsx"
                )
            return archive.open(names[0])
        return file

    def _decoded(self, stream: IO[bytes]) -> IO[str]:
        start = _start(stream)
        for magic, kind in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise InputError(f"{self.name}: this is {kind}; save it as CSV or .xlsx")
        marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        encoding = marked or self._encoding or _unmarked_utf16(start)
        if encoding is None or start.startswith(codecs.BOM_UTF8):
            return io.TextIOWrapper(stream, "utf-8", "surrogateescape")
        try:
            return io.TextIOWrapper(stream, encoding, "replace")
        except LookupError:
            raise InputError(f'--encoding: no encoding "{encoding}"; try cp1252') from None

    def _cleaned(self, piece: str) -> str:
        if not piece.isascii():
            piece = piece.replace("\ufeff", "")
            if _NOT_UTF8.search(piece):
                self.tally.note("not UTF-8, so read as Windows-1252; --encoding names another")
                piece = piece.translate(_WINDOWS_1252)
        # DOS ends a file with Ctrl-Z. A NUL marks damage, so it must spoil its cell.
        return piece.replace("\x1a", "").replace("\0", "\ufffd")

    def _copy(self, stream: IO[bytes]) -> None:
        copy = self._scratch_file()
        with open(copy, "wb") as file:
            shutil.copyfileobj(stream, file)
        self._path = copy

    def _scratch_file(self) -> str:
        folder = self._scratch.enter_context(tempfile.TemporaryDirectory(prefix="turbine-monitor-"))
        return os.path.join(folder, "table")

    def _convert_workbook(self) -> None:
        with open(self._path, "rb") as file:
            if not _start(file).startswith(b"PK\x03\x04"):
                return
            if "[Content_Types].xml" not in zipfile.ZipFile(file).namelist():
                return
            from monitor.offline.tables.workbook import write_as_text

            self._path, self._encoding = self._scratch_file(), "utf-8"
            with open(self._path, "w", encoding="utf-8", errors="replace", newline="") as text:
                write_as_text(file, text, self.options.sheet, self.name)

    def _unreadable(self, error: Exception) -> InputError:
        if isinstance(error, InputError):
            return error
        if isinstance(error, OSError) and error.strerror:
            return InputError(f"{self.name}: {error.strerror.lower()}")
        return InputError(f"{self.name}: the file is damaged or cut short ({error})")


def _start(stream: IO[bytes]) -> bytes:
    start = stream.read(512)
    stream.seek(0)
    return start


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _too_long(text: str) -> bool:
    return len(text) > MAX_LINE_BYTES / 4 and len(text.encode(errors="replace")) > MAX_LINE_BYTES


def _last_row_end(text: str) -> int:
    """Just past the last line feed, or a slightly earlier one if that is inside a quoted cell."""
    end = cut = text.rfind("\n") + 1
    quotes = text.count('"', 0, end)
    for _ in range(20):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind("\n", 0, cut - 1) + 1
        quotes -= text.count('"', earlier, cut)
        if not (cut := earlier) or end - cut > 4096:
            break
    return end
