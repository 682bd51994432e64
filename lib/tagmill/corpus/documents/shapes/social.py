"""Posts from scrapers of X, and from Reddit, Mastodon, Bluesky and Telegram. X's own API is in `tweets.py`."""

import re
from typing import Any

from tagmill.corpus.counts import EVENT
from tagmill.corpus.documents.columns import exact_id
from tagmill.corpus.documents.dates import DAY
from tagmill.corpus.documents.markup import html_to_text, unescape_entities
from tagmill.corpus.documents.shapes.shape import Row, Shape, time_or_none, value_in
from tagmill.corpus.documents.tweets import edit_notice, unescape
from tagmill.corpus.json_values import parse
from tagmill.corpus.records import Notice, deletion

_OTHER_EVENT = Notice("a like, a follow or another event that has no text")


def _twarc_row(row: Row) -> Row | Notice:
    history = row.get("edit_history_tweet_ids") or row.get("edit_history_post_ids")
    chain, id = re.findall(r"\d+", str(history)), exact_id(row.get("id"))
    if id in chain[:-1]:
        return edit_notice(chain, is_outdated=True)
    return {**row, "_replaces": chain[:-1] if id in chain else ()}


def _twint_row(row: Row) -> Row:
    """Its `created_at` ends with whatever the collector's machine calls its time zone."""
    offset = re.fullmatch(r"([+-]?)(\d{0,2}?):?(\d\d?)(?:\.0)?", str(row["timezone"]))  # Excel makes 530 of +0530
    local = re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", f"{row.get('created_at') or row.get('date')} {row.get('time')}")
    if not offset or not local:
        return row
    return {**row, "created_at": f"{local[0]}{offset[1] or '+'}{offset[2]:0>2}:{offset[3]:0>2}"}


_REDDIT_GONE = ("[deleted]", "[removed]", "[deleted by user]", "[ Removed by Reddit ]", "[ Removed by moderator ]")


def _reddit_item(row: Row) -> Row | Notice:
    """A submission that has lost only its body keeps its title."""
    if row.get("title" if "selftext" in row else "body") in _REDDIT_GONE:
        return deletion(exact_id(row.get("id")))
    return {**row, "selftext": ""} if row.get("selftext") in _REDDIT_GONE else row


def _reddit_text(text: str) -> str:
    """The dump escapes Markdown that may itself hold entities: `&amp;#x200B;`."""
    return unescape_entities(unescape(text)) if "&" in text else text


def _is_status(row: Row) -> bool:
    return isinstance(row["account"], dict) and str(row["content"]).startswith("<p>")


def _status(row: Row) -> Row:
    """A boost is read as a retweet is."""
    if not isinstance(boosted := row.get("reblog"), dict):
        return row
    name, content = value_in(boosted, "account.acct") or value_in(boosted, "account.username"), boosted.get("content")
    opening = re.match(r"(<p>)?", content := str(content or "")).end()  # type: ignore[union-attr]
    content = f"{content[:opening]}RT @{name}: {content[opening:]}" if name and content else content
    return {**row, "content": content, "language": boosted.get("language"), "_is_repost": True}


def _stream_event(row: Row) -> Row | Notice:
    event, payload = row["event"], row["payload"]
    if event == "delete":
        return deletion(exact_id(payload))
    status = parse(payload.encode(errors="replace")) if isinstance(payload, str) and "update" in event else payload
    return _status(status) if isinstance(status, dict) and "update" in event else _OTHER_EVENT


STREAM_EVENTS = ("update", "status.update", "delete", "notification", "conversation", "filters_changed")
_NOTES = ("Note", "Article", "Question", "Page")
_ACTIVITIES = ("Create", "Update", "Delete", "Announce", "Like", "Follow", "Undo", "Accept", "Add", "Remove", "Block")


def _activity(row: Row) -> Row | Notice:
    note = row.get("object", row)
    if row["type"] == "Delete":
        return deletion(exact_id(note.get("id") if isinstance(note, dict) else note))
    if row["type"] not in ("Create", "Update", *_NOTES) or not isinstance(note, dict) or note.get("type") not in _NOTES:
        return _OTHER_EVENT
    by_language = note["contentMap"] if isinstance(note.get("contentMap"), dict) else {}
    defaults = {"published": row.get("published"), "content": next(iter(by_language.values()), None)}
    return defaults | {"actor": row.get("actor"), **note, "language": list(by_language)}


_POST = "app.bsky.feed.post"


def _jetstream_event(row: Row) -> Row | Notice:
    commit = row.get("commit")
    if value_in(row, "account.active") is False:
        return Notice(EVENT, remark="events that close or hide an account remove nothing; `tagmill forget` takes ids")
    if not isinstance(commit, dict) or commit.get("collection") != _POST:
        return _OTHER_EVENT
    uri, operation = f"at://{row['did']}/{_POST}/{commit.get('rkey')}", commit.get("operation") or commit.get("type")
    if operation in ("delete", "d"):
        return deletion(exact_id(uri))
    # A post's own time is whatever its app claims. The relay's stands in if that is unreadable, or yet to come.
    claimed, seen = time_or_none(value_in(commit, "record.createdAt")), time_or_none(row["time_us"])
    is_sound = claimed and claimed > 0 and (seen is None or claimed < seen + DAY)
    return {
        "uri": uri,
        "did": row["did"],
        "record": commit.get("record"),
        "time": value_in(commit, "record.createdAt") if is_sound else row["time_us"],
        "edited": row["time_us"] if operation in ("update", "u") else None,
    }


def _is_bluesky_post(row: Row) -> bool:
    return _POST in str(row.get("uri") or row.get("$type")) and "text" not in row or row.get("$type") == _POST


def _telegram_message(row: Row) -> Row | Notice:
    if row.get("type") == "service":
        return Notice("a service message, which has no text")
    text: Any = row.get("text")
    if isinstance(text, list):  # formatted runs
        text = "".join(str(part.get("text", "") if isinstance(part, dict) else part) for part in text)
    id = f"{row['_chat']}/{row.get('id')}" if "_chat" in row else row.get("id")
    return {**row, "id": id, "text": text, "_is_repost": "forwarded_from" in row or None}


_MASTODON = Shape(
    "Mastodon posts",
    "content spoiler_text | content account reblog",
    text="content",
    headline="spoiler_text",
    id="id",
    date="created_at",
    lang="language",
    author="account.acct account.username",
    edited="edited_at",
    repost_of="reblog",
    is_retweet="_is_repost",
    clean=lambda text: html_to_text(text) if "<" in text else unescape_entities(text),
    is_post=True,
    prepare=_status,
)
_BLUESKY = Shape(
    "Bluesky posts",
    "uri record | uri value | $type text",
    text="record.text value.text text",
    id="uri",
    date="time record.createdAt value.createdAt createdAt indexedAt",
    lang="record.langs value.langs langs",
    author="author.handle did",
    edited="edited",
    is_post=True,
    test=_is_bluesky_post,
)
_TELEGRAM = Shape(
    "Telegram messages",
    "date_unixtime text | text_entities text | type date text from_id | type date text actor",
    text="text",
    date="date_unixtime date",
    author="from *",
    is_retweet="_is_repost",
    prepare=_telegram_message,
)
_REDDIT = Shape("", "", "", id="id *", edited="edited", clean=_reddit_text, is_post=True, prepare=_reddit_item)

SHAPES = (
    Shape(
        "tweets",  # twarc-csv
        "text __twarc.version | text conversation_id author.username | text referenced_tweets.retweeted.id "
        "| text public_metrics.like_count | text edit_history_tweet_ids | text edit_history_post_ids",
        text="note_tweet.text note_post.text text",
        id="id",
        date="created_at",
        author="author.username",
        clean=lambda text: unescape(text.replace("\\n", "\n")),
        is_post=True,
        prepare=_twarc_row,
    ),
    Shape(
        "tweets", "tweet timezone conversation_id", "tweet", id="id", clean=unescape, is_post=True, prepare=_twint_row
    ),
    Shape(
        "tweets",  # snscrape
        "renderedContent | rawContent conversationId | content conversationId retweetCount",
        text="rawContent content renderedContent",
        id="id",
        author="user.username *",
        clean=unescape,
        is_post=True,
    ),
    _REDDIT._replace(name="Reddit posts", marks="title selftext", text="selftext", headline="title"),
    _REDDIT._replace(name="Reddit posts", marks="body subreddit | body link_id parent_id", text="body"),
    _MASTODON,
    _MASTODON._replace(marks="content account created_at", test=_is_status),
    _MASTODON._replace(marks="event payload", test=lambda row: row["event"] in STREAM_EVENTS, prepare=_stream_event),
    _MASTODON._replace(
        marks="type object | type attributedTo",
        headline="name summary",
        date="published",
        author="attributedTo actor",
        edited="updated",
        test=lambda row: row["type"] in _ACTIVITIES + _NOTES and "text" not in row,
        prepare=_activity,
    ),
    _BLUESKY._replace(marks="did time_us", test=lambda row: "text" not in row, prepare=_jetstream_event),
    _BLUESKY,
    _TELEGRAM,
    _TELEGRAM._replace(marks="type date text", test=lambda row: row["type"] == "message" and type(row["text"]) is list),
)
