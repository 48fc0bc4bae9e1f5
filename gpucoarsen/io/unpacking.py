"""A file's bytes, out of whatever compression or archive they came in."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import BYTES_PER_TEXT_BYTE, check_memory

PICKLE = (
    "this is a pickle, which can run code and is never opened here; "
    "if you trust it, load it yourself and pass the graph to the library"
)
_PIECE = 2**26
_MOST_LAYERS = 4
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_COMPRESSED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zip)$", re.IGNORECASE)
_NOT_A_GRAPH = re.compile(r"\.|(readme|licen[cs]e|meta\.|ent\.|rel\.)|.*\.html?$", re.IGNORECASE)
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown method.
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Content(NamedTuple):
    name: str  # of the innermost file, which hints at its format
    data: bytes


def read_all(stream: IO[Any], declared: int = 0) -> bytes:
    """Stops as soon as the size, declared or met, is more than memory can work on."""
    pieces: list[bytes] = []
    size = 0
    while True:
        size_so_far = max(size, declared)
        check_memory(size_so_far * BYTES_PER_TEXT_BYTE, f"reading {size_so_far:,} bytes")
        piece = stream.read(max(_PIECE, declared - size))
        if not piece:
            return b"".join(pieces)
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)


def head_of(path: Path, size: int) -> tuple[bytes, bool]:
    """The first bytes, without reading the rest. Also whether the file is compressed."""
    with path.open("rb") as stream:
        head = stream.read(size)
    for magic, opener in _DECOMPRESSORS.items():
        if head.startswith(magic):
            try:
                with opener(path) as stream:
                    return stream.read(size), True
            except _DAMAGE as error:
                raise InputError(f"the archive is truncated or damaged ({error})") from error
    return head, False


def unpack(content: Content) -> Content:
    for _ in range(_MOST_LAYERS):
        try:
            inner = _open_layer(content)
        except InputError:
            raise
        except (*_DAMAGE, tarfile.TarError, ValueError) as error:
            raise InputError(f"the archive is truncated or damaged ({error})") from error
        if inner is None:
            return Content(_COMPRESSED_SUFFIX.sub("", content.name), content.data)
        content = inner
    raise InputError(f"more than {_MOST_LAYERS - 1} archives lie inside each other")


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_npz(path: Any) -> bool:
    """Whether it names a file of arrays, which can be read without a copy of its bytes."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        try:
            return is_zip(stream.read(4)) and _holds_arrays(zipfile.ZipFile(stream))
        except InputError:
            raise
        except (*_DAMAGE, ValueError):  # `unpack` names the damage
            return False


def _holds_arrays(archive: zipfile.ZipFile) -> bool:
    if not any(member.endswith(".npy") for member in archive.namelist()):
        return False
    size = sum(info.file_size for info in archive.infolist())
    check_memory(size, f"unpacking {size:,} bytes")
    return True


def _open_layer(content: Content) -> Content | None:
    name, data = content
    for magic, opener in _DECOMPRESSORS.items():
        if data.startswith(magic):
            return Content(_COMPRESSED_SUFFIX.sub("", name), read_all(opener(io.BytesIO(data))))
    if is_zip(data):
        archive = zipfile.ZipFile(io.BytesIO(data))
        sizes = {m.filename: m.file_size for m in archive.infolist() if m.filename[-1:] not in "/"}
        if _holds_arrays(archive):  # SciPy's .npz is a zip itself
            return None
        member = _only_graph(list(sizes))
        return Content(_inner_name(name, member), read_all(archive.open(member), sizes[member]))
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        with tarfile.open(fileobj=io.BytesIO(data)) as bundle:
            files = {info.name: info for info in bundle if info.isfile()}
            info = files[_only_graph(list(files))]
            stream = bundle.extractfile(info) or io.BytesIO()
            return Content(_inner_name(name, info.name), read_all(stream, info.size))
    return None


def _inner_name(archive: str, member: str) -> str:
    return member if PurePosixPath(member).suffix else archive.removesuffix(".tar")


def _only_graph(members: list[str]) -> str:
    if "[Content_Types].xml" in members:
        raise InputError("this is an office document; save the sheet as CSV")
    if any(member.endswith("/data.pkl") for member in members):  # as torch.save writes
        raise InputError(PICKLE)
    graphs = [member for member in members if not _NOT_A_GRAPH.match(PurePosixPath(member).name)]
    if len(graphs) != 1:
        listed = ", ".join(graphs[:5]) or "no graph file"
        raise InputError(f"the archive holds {listed}; unpack the one graph that you mean")
    return graphs[0]
