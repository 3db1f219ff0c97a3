"""The rows of a table in any container: text, Parquet, or SUMO's XML."""

import os
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from csrc_mpc_ros.bags.tables.text import Row, refuse_long_cells, text_rows
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath

_SUMO_KINDS, _SUMO_FIELDS = ("vehicle", "person"), ("id", "x", "y", "angle", "type")


def rows_of(path: StrPath, max_bytes: int) -> Iterator[Row]:
    """In Parquet and XML, the number of a record stands for its line."""
    reader = {".parquet": _parquet, ".xml": _sumo}.get(Path(path).suffix.lower())
    if reader is None:
        yield from text_rows(path, max_bytes)
        return
    try:
        if os.path.getsize(path) > max_bytes:
            raise InputError(f"{path} is over the limit of {max_bytes >> 20} MiB. Split it.")
        for number, cells in enumerate(reader(path)):
            refuse_long_cells(path, number, cells)
            yield Row(number, cells)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check it.") from error


def _parquet(path: StrPath) -> Iterator[list[str]]:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(f"{path} is Parquet. Install pyarrow, or save it as CSV.") from None
    try:
        with open(path, "rb") as file:
            table = parquet.ParquetFile(file)
            yield table.schema_arrow.names
            for batch in table.iter_batches():
                for values in zip(*batch.to_pydict().values(), strict=True):
                    yield ["" if value is None else str(value) for value in values]
    except ArrowException as error:
        raise InputError(f"{path} is not whole Parquet ({error!s:.80}). Check it.") from error


def _sumo(path: StrPath) -> Iterator[list[str]]:
    """Floating car data, in the columns that SUMO's own `xml2csv.py` gives it."""
    yield ["timestep_time", *(f"{kind}_{name}" for kind in _SUMO_KINDS for name in _SUMO_FIELDS)]
    try:
        for _, step in ElementTree.iterparse(path):
            if step.tag != "timestep":
                continue
            for mover in step:
                own = [mover.get(name, "") for name in _SUMO_FIELDS]
                parts = (own if mover.tag == kind else [""] * len(own) for kind in _SUMO_KINDS)
                yield [step.get("time", ""), *(cell for part in parts for cell in part)]
            step.clear()
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: {error}. Give the whole of SUMO's --fcd-output.") from error
