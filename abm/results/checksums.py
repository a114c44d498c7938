"""Checksums over the parts of an HDF5 file that the library leaves unchecked.

HDF5 checks its own metadata and each chunk of numbers. It does not check its heaps, which hold the
text and the links from variables to dimensions, nor the tables that point into them. Damage there
changes a label in silence, or sends the library round a loop for ever. So a file lists those spans
of its bytes with a CRC-32 for each, and they are compared before the library is let near them.
"""

import re
import zlib
from collections.abc import Iterator
from typing import IO

import h5py
import numpy as np

GROUP = "checksums"

# The layout of a global heap collection, from the HDF5 File Format Specification, section III.E.
_HEAP, _HEADER = b"GCOL\x01\0\0\0", 16
_BLOCK = 2**22
_SEARCHED = 2**26  # of a file that has no checksums. Heaps lie near the start


def _read(stream: IO[bytes], start: int, length: int) -> bytes:
    end = stream.seek(0, 2)
    stream.seek(min(start, end))
    return stream.read(max(0, min(length, end - start)))


def _heaps(stream: IO[bytes], stop: int) -> Iterator[int]:
    for start in range(0, stop, _BLOCK):
        block = _read(stream, start, _BLOCK + len(_HEAP) - 1)
        yield from (start + found.start() for found in re.finditer(_HEAP, block))


def _filled(stream: IO[bytes], start: int) -> int:
    """Return how many bytes a heap's objects take, or raise OSError if they do not fit it."""
    head = _read(stream, start, _HEADER)
    size = int.from_bytes(head[8:], "little")
    heap, at = _read(stream, start, size), _HEADER
    while at + _HEADER <= len(heap):
        length = int.from_bytes(heap[at + 8 : at + _HEADER], "little")
        if heap[at : at + 2] == b"\0\0":  # object 0 is the free space, which comes last
            size = size if at + length == size else -1
            break
        at += _HEADER + -(-length // 8) * 8
    if not (head.startswith(_HEAP) and at <= size == len(heap)):
        raise OSError(f"the text at byte {start:,} is broken")
    return at - _HEADER


def _datasets(file: h5py.File) -> Iterator[h5py.h5d.DatasetID]:
    """Read every object's header. h5py would report one that is damaged as merely absent."""
    names: list[bytes] = []

    def note(name: bytes, about: h5py.h5o.ObjInfo) -> None:
        names.extend([name] * (about.type == h5py.h5o.TYPE_DATASET))

    h5py.h5o.visit(file.id, note, info=True)
    return (h5py.h5d.open(file.id, name) for name in names)


def seal(file: h5py.File, stream: IO[bytes]) -> None:
    """Add the checksums to a finished file, which is being written to `stream`."""
    spans = ((each.get_offset(), each.get_storage_size()) for each in _datasets(file))
    tables = [span for span in spans if span[0] is not None]  # those that are not in chunks
    file.flush()
    heaps = [(at + _HEADER, _filled(stream, at)) for at in _heaps(stream, stream.seek(0, 2))]
    group = file.create_group(GROUP)
    group.attrs["address"] = h5py.h5o.get_info(group.id).addr
    for name, listed in (("heaps", heaps), ("tables", tables)):
        rows = [(*span, zlib.crc32(_read(stream, *span))) for span in listed]
        group.attrs[name] = np.array(rows, np.int64).ravel()


def _inspect(datasets: Iterator[h5py.h5d.DatasetID], stream: IO[bytes]) -> None:
    """Find what damage can be found in a file that has no checksums."""
    for start in _heaps(stream, min(_SEARCHED, stream.seek(0, 2))):
        _filled(stream, start)
    for dataset in datasets:
        chunked = dataset.get_create_plist().get_layout() == h5py.h5d.CHUNKED
        if chunked and hasattr(dataset, "chunk_iter"):  # older builds of HDF5 lack it
            lost = dataset.chunk_iter(lambda chunk: not (chunk.byte_offset and chunk.size) or None)
            if lost:  # it would be read as zeros
                raise OSError("a chunk of numbers is lost")


def verify(file: h5py.File, stream: IO[bytes]) -> None:
    """Raise an error if anything but a chunk of numbers is damaged. Those are checked when read."""
    datasets, group = _datasets(file), file.get(GROUP)
    # A tool such as h5repack keeps the list but moves all that it points to, the group included.
    if group is None or group.attrs["address"] != h5py.h5o.get_info(group.id).addr:
        _inspect(datasets, stream)
        return
    for name in ("heaps", "tables"):
        for start, length, checksum in group.attrs[name].reshape(-1, 3).tolist():
            if name == "heaps":
                _filled(stream, start - _HEADER)
            if zlib.crc32(_read(stream, start, length)) != checksum:
                raise OSError(f"the text at byte {start:,} is not as it was written")
