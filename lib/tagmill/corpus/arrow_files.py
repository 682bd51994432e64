"""Open the files that Arrow reads, for raw text and labelled data alike."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

_MAGIC = {
    "parquet": rb"PAR1\x15",
    "orc": rb"ORC.{0,12}[\0-\x08]",
    "arrow": rb"ARROW1\0|\xff{4}..\0\0[\x08-\x20]\0{3}",  # a file, which is Feather too, or a stream
}


def arrow_format(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if re.match(magic, head, re.DOTALL)), None)


def arrow_batches(stream: Any, format: str, choose: Callable[[Sequence[str]], list[str]]) -> Iterator[pa.RecordBatch]:
    """Read the columns that `choose` picks from the names. The stream must be seekable, and at its start."""
    if format == "parquet":
        import pyarrow.parquet as pq

        file = pq.ParquetFile(stream)
        batches = file.iter_batches(columns=choose(file.schema_arrow.names))
    elif format == "orc":
        from pyarrow import orc

        file = orc.ORCFile(stream)
        batches = (file.read_stripe(at, choose(file.schema.names)) for at in range(file.nstripes))
    else:
        is_file = stream.read(6) == b"ARROW1"
        stream.seek(0)
        file = pa.ipc.open_file(stream) if is_file else pa.ipc.open_stream(stream)
        whole = map(file.get_batch, range(file.num_record_batches)) if is_file else file
        batches = (batch.select(choose(file.schema.names)) for batch in whole)
    for batch in batches:
        batch.validate(full=True)  # Arrow trusts a file's offsets, and would read past its buffers
        yield batch
