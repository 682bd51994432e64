"""Repair UTF-8 that was once decoded as another code page and saved so: `ZÃ¼rich` for `Zürich`."""

import re

from tagmill.corpus.decoding import normalized
from tagmill.corpus.documents.tweets import HASHTAG
from tagmill.corpus.records import Document, well_formed

REPAIRED = "text that had been decoded wrongly, such as Ã© for é, was repaired"
LEFT = "text seems to have been decoded wrongly, as in â€™ for ’, but a repair would be a guess"

# What UTF-8's continuation bytes look like in Windows-1252 and Latin-1.
_NEXT = "\x80-\xbf" + bytes(range(0x80, 0xA0)).decode("cp1252", "ignore")
_HINT = re.compile(f"[Â-ð‚√в][{_NEXT}ÄЂ∂≥≠∫]")
# A capital with an accent may end a word before a quote, a dash or a sign: “IRMÃ”, NESTLÉ®.
_SOUND = re.compile("(?<=[A-ZÀ-Þ]{2})[Ã-Þ](?:[”“’‘»«…–—®™©\xa0]|’s)++(?![^\\W\\d]|[ÂÃ])")
_SIGN = re.compile(f"[Â-Þ][{_NEXT}]|[à-ï][{_NEXT}]{{2}}|â€|ð[Ÿ\x9f]|‚Ä|вЂ|(?<=[a-zA-Z])√[©®º∂§°≥±£ß≠∫]")


def is_suspect(text: str) -> bool:
    """Quick, and rare in sound text. In UTF-8, the letters from À to ÿ all start with one byte."""
    return (b"\xc3" in text.encode() or "√" in text or "Ђ" in text) and _HINT.search(text) is not None


def repair(document: Document, text: str) -> None:
    """`text` is the document's before it was normalised. ftfy decides, once the text has a sign that is not sound."""
    if not _SIGN.search(_SOUND.sub("", text)):
        return
    import ftfy

    mended = ftfy.fix_encoding(text, fix_c1_controls=False)
    if mended != text:
        document.text = normalized("NFC", well_formed(mended))
        document.hashtags = document.hashtags and HASHTAG.findall(document.text)
    if mended != text or "â€" in mended:
        document.remark = document.remark or (LEFT if "â€" in mended else REPAIRED)
