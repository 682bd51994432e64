"""zip and tar archives. Each member is read as if it had been unpacked."""

import re
from collections.abc import Iterator

from tagmill.corpus.archives import X_NOTES, archive_kind, members
from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.columns import text_value, value_at
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.tweets import HANDLE, HASHTAG, unescape
from tagmill.corpus.files import MEMBER_SEPARATOR, DamagedFile
from tagmill.corpus.json_values import parse, values_in
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Document, Member, Notice, Record, attempt

MAX_NESTING = 3
_SKIPPED = Notice("a picture or another file that holds no text")
_MINUTE = 60_000_000
_OPENING = re.compile(r"((?:@\w++ )*+)([^…]{1,30})")  # a reply's handles are not in its long text


def detect(head: Head) -> Layout | None:
    return Layout("archive", details=kind) if (kind := archive_kind(head.data)) else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record] | Member]:
    if content.file.count(MEMBER_SEPARATOR) >= MAX_NESTING:
        raise DamagedFile(f"archives are nested deeper than the limit of {MAX_NESTING}; unpack the outer ones")
    long_posts = _LongPosts()
    for member in members(content, layout.details):
        content.lines += 1
        if member and layout.details == "zip" and X_NOTES.search(member.name):
            yield [attempt(line, raw, long_posts.add, raw) for line, raw in values_in(b"".join(member.blocks))]
        else:
            yield member._replace(mend=long_posts.mend if long_posts.by_minute else None) if member else [_SKIPPED]


class _LongPosts:
    """X's account archive has a long post's whole text apart, under another id. Its time and opening tell the post."""

    def __init__(self) -> None:
        self.by_minute: dict[int, list[tuple[int, str]]] = {}

    def add(self, raw: bytes) -> Notice:
        note = value_at(parse(raw), ("noteTweet",))
        moment, text = parse_date(value_at(note, ("createdAt",))) or 0, text_value(value_at(note, ("core", "text")))
        self.by_minute.setdefault(moment // _MINUTE, []).append((moment, unescape(text)))
        return Notice()

    def mend(self, post: Document) -> None:
        if post.created_at is None or not (opening := _OPENING.match(post.text)):
            return
        near = (note for step in (-1, 0, 1) for note in self.by_minute.get(post.created_at // _MINUTE + step, ()))
        texts = [(abs(moment - post.created_at), own) for moment, text in near if (own := _OPENING.match(text))]
        if alike := [(apart, own) for apart, own in texts if own[2].startswith(opening[2].rstrip())]:
            whole = min(alike, key=lambda each: each[0])[1]
            post.text = opening[1] + whole.string[whole.end(1) :]
            post.handles, post.hashtags = HANDLE.findall(post.text), HASHTAG.findall(post.text)
