"""Folders with a file of plain arrays for each block, and a manifest. See docs/formats.md."""

import json
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.io.folders import check_folder, write_folder
from gpucoarsen.io.writing import replacing

MANIFEST, VERSION = "manifest.json", 1
_FORMAT = "gpucoarsen shards"
_KEYS = {"k": int, "run": str, "partial_sums": bool, "data": list}
_DAMAGE = ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error, NotImplementedError


def block_file(block: int | str) -> str:
    return f"block-{block}.npz"


def prepare_shards(folder: Path) -> None:
    """Fails now if the folder cannot be written, or has another program's manifest."""
    check_folder(folder, MANIFEST)
    if (folder / MANIFEST).exists():
        try:
            read_manifest(folder)
        except InputError as error:
            raise InputError(f"{error}. It would be replaced, so name another folder") from None


def write_shards(
    folder: Path, manifest: dict[str, Any], arrays_of: Callable[[int], dict[str, Array]]
) -> None:
    """Each block's arrays are made only when its file is written."""
    prepare_shards(folder)
    earlier = read_manifest(folder)["k"] if (folder / MANIFEST).exists() else 0

    def write_block(block: int, path: Path) -> None:
        arrays: dict[str, Any] = arrays_of(block)
        with replacing(path, None) as stream:
            np.savez(stream, run=manifest["run"], block=block, **arrays)

    def write_manifest(path: Path) -> None:
        with replacing(path) as stream:
            json.dump({"format": _FORMAT, "version": VERSION, **manifest}, stream, indent=1)

    files = {block_file(block): partial(write_block, block) for block in range(manifest["k"])}
    write_folder(folder, {**files, MANIFEST: write_manifest})
    for path in folder.iterdir():
        found = re.fullmatch(r"block-(\d+)\.npz", path.name)
        if found and manifest["k"] <= int(found[1]) < earlier:
            with suppress(OSError):
                path.unlink()


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; is {folder} a folder of shards?") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if not isinstance(manifest, dict) or manifest.get("format") != _FORMAT:
        raise InputError(f"{path} is no manifest of shards")
    if manifest.get("version") != VERSION:
        raise InputError(
            f"{path} has the version {manifest.get('version')!r}, but this release reads only "
            f"{VERSION}; upgrade gpucoarsen"
        )
    if wrong := [key for key, kind in _KEYS.items() if not isinstance(manifest.get(key), kind)]:
        raise InputError(f"{path} is damaged: it lacks a proper {wrong[0]!r}")
    return manifest


def read_block(folder: Path, block: int, manifest: dict[str, Any]) -> dict[str, Array]:
    path = folder / block_file(block)
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as stored:
            arrays = dict(stored)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if str(arrays.pop("run", "")) != manifest["run"]:
        raise InputError(f"{path} and its manifest come from different runs; save the shards again")
    if (own := arrays.pop("block", None)) != block:
        raise InputError(f"{path} holds block {own}; was it renamed?")
    return arrays
