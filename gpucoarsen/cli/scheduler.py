"""What --scheduler means for a given input: to hold the graph, or only to spread the runs."""

from pathlib import Path

from gpucoarsen.errors import InputError
from gpucoarsen.io.patterns import folder_of, is_pattern

LOCAL = "local"


def is_sharded(file: Path, scheduler: str | None, asked: bool) -> bool:
    """`asked` says that an option for shards was given. Else one file only has its runs spread."""
    if scheduler is None and (asked or is_pattern(file)):
        cause = (
            "--shards, --central-edges, --ids and --num-vertices need"
            if asked
            else f"{file}: a pattern needs"
        )
        raise InputError(f"{cause} a cluster; add --scheduler {LOCAL}, or --scheduler ADDRESS")
    return scheduler is not None and (
        asked or scheduler == LOCAL or is_pattern(file) or file.is_dir()
    )


def output_stem(file: Path) -> Path:
    """A pattern's output goes beside its folder. Inside, a later run could read it as input."""
    if not is_pattern(file):
        return file
    folder = folder_of(file)
    return folder if folder.name not in ("", "..") else Path("graph")
