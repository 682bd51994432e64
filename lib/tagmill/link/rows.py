"""Read the rows of a small CSV file that a person wrote, each with its line, through the reader of raw text."""

import itertools
from collections.abc import Iterator, Sequence

from tagmill.corpus.decoding import NOT_DECODABLE, read_text
from tagmill.corpus.documents.detection import Head
from tagmill.corpus.documents.formats.delimited import Dialect, detect, read_rows
from tagmill.corpus.files import BLOCK_BYTES
from tagmill.corpus.options import ReadOptions
from tagmill.errors import TagmillError

MOST_SHOWN = 10
COMMENT = "# "


def csv_rows(blocks: Iterator[bytes], file: str, column: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the header in lower case, then each row that is not blank. The header is the line that names `column`."""
    try:
        lines = read_text(blocks, file, None).encode().split(b"\n")
    except TagmillError as error:
        raise TagmillError(str(error).replace(NOT_DECODABLE, "the encoding is unknown. Save it as UTF-8")) from None
    skipped = sum(1 for _ in itertools.takewhile(lambda line: not line or line.startswith(COMMENT.encode()), lines))
    dialect = _dialect(b"\n".join(lines[skipped : skipped + 1000])[:BLOCK_BYTES], file, column)
    skipped += dialect.header_line - 1
    header: list[str] = []
    for row in read_rows(enumerate(lines[skipped:], skipped + 1), dialect):
        cells = [cell.strip() for cell in row.cells]
        if row.fault and not cells[0].startswith(COMMENT):
            raise TagmillError(f"{file}, line {row.line}: {row.fault}. Check the quotation marks of this row.")
        if any(cells) and not header:
            header = cells
            yield row.line, [name.lower() for name in header]
        elif any(cells) and cells != header:  # which comes again where files were joined
            yield row.line, cells


def _dialect(start: bytes, file: str, column: str) -> Dialect:
    """Without the column, take the first line for the header, so that the caller can say what it lacks."""
    options = ReadOptions(format="csv", text_column=column, id_column="none", date_column="none")
    try:
        layout = detect(Head(start, file, options)) if start else None
    except TagmillError:
        layout = None
    return layout.details if layout else Dialect(max(",;\t", key=lambda each: start.count(each.encode())), (), 1)


def refuse(faults: Sequence[str], count: int | None = None) -> None:
    """Raise one error for all the bad rows, so that they can be mended in one go."""
    if faults:
        more = (count or len(faults)) - MOST_SHOWN
        raise TagmillError("\n".join([*faults[:MOST_SHOWN], *([f"... and {more:,} more."] if more > 0 else [])]))
