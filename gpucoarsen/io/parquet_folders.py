"""The table that Spark, Dask or DuckDB wrote as a folder of Parquet files."""

from pathlib import Path
from typing import Any

from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import check_memory
from gpucoarsen.io.binary_loading import explained
from gpucoarsen.io.patterns import files_of


def load_parquet_folder(folder: Path, format: str | None) -> Any:
    """Subfolders with names such as `year=2020` add a column, after those of the files."""
    import pyarrow as arrow  # slow to import, and most runs never need it
    from pyarrow import dataset, parquet

    if format not in (None, "parquet"):
        raise InputError(f"--format {format} needs a file, but this is a folder")
    files = files_of(folder)
    if not files:
        raise InputError("the folder has no files")
    schemas, rows = [], 0
    for file in files:
        with explained(
            f"{file.relative_to(folder)} is not a whole Parquet file. A folder must hold such "
            "files or DGL's chunks; with --scheduler local, it may also hold edge lists"
        ):
            metadata = parquet.read_metadata(file)
        schemas.append(metadata.schema.to_arrow_schema())
        rows += metadata.num_rows
        if set(schemas[-1].names) != set(schemas[0].names):
            raise InputError(
                f"{file.relative_to(folder)} has the columns {', '.join(schemas[-1].names)}, but "
                f"{files[0].relative_to(folder)} has {', '.join(schemas[0].names)}"
            )
    check_memory(8 * rows * len(schemas[0]), f"a table of {rows:,} rows")
    with explained("the Parquet files do not form one table"):
        where = {"partitioning": "hive", "partition_base_dir": str(folder), "format": "parquet"}
        names = list(map(str, files))
        schemas.append(dataset.dataset(names, **where).schema)
        schema = arrow.unify_schemas(schemas, promote_options="permissive")
        return dataset.dataset(names, schema, **where).to_table()
