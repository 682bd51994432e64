"""Folder names such as `date=2024-03-05`, which are columns of every file below them."""

import re
import urllib.parse

from tagmill.corpus.documents.columns import date_in, find_column, find_fields, kept_values, value_at
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.options import FileOptions, ReadOptions
from tagmill.corpus.records import Ambiguous, BadRecord

_NULL = "__HIVE_DEFAULT_PARTITION__"


def folder_columns(file: str) -> dict[str, str | None]:
    pairs = re.findall(r"(?:^|(?<=/))(\w+)=([^/]*)(?=/)", file)
    return {name: None if value == _NULL else urllib.parse.unquote(value) for name, value in pairs}


def options_for(file: str, options: ReadOptions) -> ReadOptions:
    """Add the names of the file's folder columns, so that --date-column may name one."""
    folders = tuple(folder_columns(file)) if options.date_column else ()
    return FileOptions(**vars(options) | {"folders": folders}) if folders else options


class Folders:
    """What the folders say of a file's documents. A record's own values come first."""

    def __init__(self, file: str, options: ReadOptions) -> None:
        row = folder_columns(file)
        names = tuple(row)
        lang = find_column(names, "lang")
        self.lang = language(value_at(row, lang) or "")
        self.created_at, self.remark, read = None, "", [lang]
        try:
            fields = find_fields(names, options)
            if not fields.date and not options.date_column:
                fields = fields._replace(date=next(((name,) for name in names if name in ("dt", "ds")), ()))
            self.created_at = parse_date(date_in(row, fields), options.date_order)
            read += [fields.date, fields.year, fields.month]
        except (BadRecord, Ambiguous) as fault:
            self.remark = f"the date in the folder's name was left out: {str(fault).rstrip('.')}"
        self.metadata = kept_values(row, options.keep, read)
