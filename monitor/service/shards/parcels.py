"""Records on their way: a small store of their own, sent in checksummed chunks."""

import hashlib
import shutil
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from monitor.contract.errors import OperationError
from monitor.service.shards.messages import Offer
from monitor.store.database import Database
from monitor.store.transfer import copy_record

CHUNK_BYTES = 96 * 1024
"""AWS IoT Core takes 128 KiB a message."""
_CHUNKS_A_FETCH = 16
_HEAD = struct.Struct(">32sQI")
"""The parcel's SHA-256, the chunk's offset, and its CRC-32."""


def folder_of(store: Path) -> Path:
    """Scratch space: nothing in it is needed after a restart."""
    return store.with_name(f"{store.name}.handover")


def _sha256(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


class _Parcel:
    def __init__(self, store: Path, name: str) -> None:
        self.path = folder_of(store) / name / "parcel.db"
        self.discard()
        self.path.parent.mkdir(parents=True)

    def discard(self) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)


class Outgoing(_Parcel):
    def __init__(self, source: Database, token: str, names: Iterable[str]) -> None:
        super().__init__(source.path, f"out-{token}")
        with closing(Database(self.path)) as parcel:
            for name in names:
                copy_record(source, parcel, name)
            if not parcel.commit():
                raise OperationError(parcel.failure)
            # Closing would do this too, but would keep quiet about a full disk.
            parcel.query("PRAGMA journal_mode = DELETE").fetchall()
        self.size, self.sha256 = self.path.stat().st_size, _sha256(self.path)

    def chunks(self, offset: int) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            for start in range(offset, self.size, CHUNK_BYTES)[:_CHUNKS_A_FETCH]:
                file.seek(start)
                data = file.read(CHUNK_BYTES)
                yield _HEAD.pack(self.sha256, start, zlib.crc32(data)) + data


class Incoming(_Parcel):
    def __init__(self, store: Path, offer: Offer) -> None:
        super().__init__(store, f"in-{offer.mark.giver}")
        self.offer, self.received, self._fetched_until = offer, 0, 0

    @property
    def is_whole(self) -> bool:
        return self.received >= self.offer.size

    def next_fetch(self) -> int:
        self._fetched_until = self.received + _CHUNKS_A_FETCH * CHUNK_BYTES
        return self.received

    def take(self, chunk: bytes) -> bool:
        """Whether it is time to fetch more. A chunk that is damaged or out of turn is ignored."""
        head, data = chunk[: _HEAD.size], chunk[_HEAD.size :]
        if head != _HEAD.pack(bytes.fromhex(self.offer.sha256), self.received, zlib.crc32(data)):
            return False
        with self.path.open("ab") as file:
            file.write(data)
        self.received += len(data)
        return self._fetched_until <= self.received < self.offer.size

    def open(self) -> Database:
        """Raises OperationError if it is damaged or from a newer release."""
        if _sha256(self.path).hex() != self.offer.sha256:
            raise OperationError("the records do not match their checksum")
        return Database(self.path)
