"""Files with no text to read. What a tool keeps beside its data is a notice, and the rest are refused."""

import re
from collections.abc import Iterator

from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Notice, Record, reject

_KINDS = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}(WEBP|WAVE|AVI )": "a picture or a recording",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "an office file of another kind; save it as .xlsx, .docx or CSV",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it",
    rb"\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY|\x1f\x9d": "compressed with LZ4, Snappy or compress; decompress it",
    rb"FEA1|\x89HDF": "a table in HDF5 or the first version of Feather; save it as Parquet",
    rb"\x80[\x04\x05]\x95": "a pickle, which is never opened; save its table as Parquet",
}
_BRAT = "brat's annotations and settings are not text to tag; the text is in the .txt file"
_SIDECARS = (  # the name, the content and a remark
    (r"(^|/)(annotation|visual|tools|kb_shortcuts)\.conf$", rb"", _BRAT),
    (r"(?i)\.ann(\.(gz|bz2|zstd?|xz))?$", rb"\A\s*[TRENAM#*]\d*\t", _BRAT),
    (r"(^|/)(state|dataset_info|dataset_dict)\.json$", rb'"(_data_files|features|splits)":', ""),  # Hugging Face's
)
_CONTROLS = bytes([*range(1, 7), *range(14, 26), 28, 29, 31])


def detect(head: Head) -> Layout | None:
    for name, content, remark in _SIDECARS:
        if re.search(name, head.file) and re.search(content, head.text):
            return Layout("no_text", details=Notice(remark=remark))
    for magic, kind in _KINDS.items():
        if re.match(magic, head.data, re.DOTALL):
            return Layout("no_text", details=kind)
    sample = head.text[:8192]
    controls = len(sample) - len(sample.translate(None, _CONTROLS))
    is_mostly_nulls = sample.count(0) > max(8, len(sample) // 5) and b"\n" not in sample.partition(b"\0")[0]
    if controls > max(8, len(sample) // 50) or controls > max(1, len(sample) // 10) or is_mostly_nulls:
        return Layout("no_text", details="of an unknown kind; if it is text after all, give --encoding or --format")
    return None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    found = layout.details
    yield [found if isinstance(found, Notice) else reject(1, f"the file is not text, but {found}")]
