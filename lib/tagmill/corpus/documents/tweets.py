"""Tweets as the API (v1.1 and v2), twarc and the account archive write them, and the stream's notices."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from tagmill.corpus.counts import EVENT
from tagmill.corpus.documents.columns import exact_id, kept_paths, kept_values
from tagmill.corpus.documents.dates import parse_date
from tagmill.corpus.documents.languages import language
from tagmill.corpus.json_values import parse
from tagmill.corpus.options import KEEP_ALL
from tagmill.corpus.records import BadRecord, Deletion, Document, Notice, deletion, well_formed

HANDLE = re.compile(r"@(?<![A-Za-z0-9_/]@)([A-Za-z0-9_]{1,20})")
_LETTER = r"[\w\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0966-\u0eff\u200c]"  # \w omits combining marks
HASHTAG = re.compile(rf"#(?<![\w&/]#)(?!\d++(?!{_LETTER}))({_LETTER}+)")
_V2_KEYS: tuple[str, ...] = ("edit_history_tweet_ids", "referenced_tweets", "public_metrics", "note_tweet", "__twarc")
_V2_KEYS += ("edit_history_post_ids", "referenced_posts", "note_post")
MARKS = (*_V2_KEYS, "id_str", "retweeted_status", "extended_tweet", "user", "author_id")  # all that `is_tweet` heeds
_EDIT_KEYS = ("edit_tweet_ids", "edit_post_ids", "initial", "edit", "editControlInitial", "editTweetIds")
_NOTICE_KEYS = {"limit", "disconnect", "warning", "control", "info", "friends", "friends_str", "errors", "error"}
_NOTICE_KEYS |= {"meta", "connection_issue"}
# Compliance events that remove nothing here: they can be undone, or they name an account and not its posts.
_NOT_APPLIED = {"withheld", "status_withheld", "user_withheld", "user_delete", "user_protect", "user_suspend"}
_OTHER_EVENTS = {
    "undrop",
    "scrub_geo",
    "user_undelete",
    "user_unprotect",
    "user_unsuspend",
    "user_profile_modification",
}
_UNAPPLIED = "events that withhold a post, or close or hide an account, remove nothing; `tagmill forget` takes ids"
_OUTDATED = "versions of posts that have been edited since were left out"
_READ = "id id_str text full_text extended_tweet note_tweet note_post created_at lang retweeted_status user.screen_name"
_READ_KEYS = [(path,) for path in _READ.split()]
API_MESSAGE = Notice("an error or a message of the API, which has no text")


class _User(msgspec.Struct, gc=False):
    screen_name: str | None = None
    username: str | None = None


class _LongText(msgspec.Struct, gc=False):
    full_text: str | None = None
    text: str | None = None


class Tweet(msgspec.Struct, gc=False):
    """The few fields that we use, of either API. The parser skips the rest without building them."""

    id_str: str | int | float | None = None  # pandas writes it back as a number
    id: str | int | float | dict[str, Any] | None = None
    text: str | None = None
    full_text: str | None = None
    extended_tweet: _LongText | None = None
    note_tweet: _LongText | None = None
    note_post: _LongText | None = None
    created_at: Any = None
    lang: str | None = None
    user: _User | str | int | None = None
    author: _User | str | int | None = None
    author_id: str | int | None = None
    retweeted_status: "Tweet | None" = None
    referenced_tweets: "list[Tweet] | None" = None
    referenced_posts: "list[Tweet] | None" = None
    type: Any = None  # of a referenced tweet
    edit_history_tweet_ids: Any = None
    edit_history_post_ids: Any = None
    edit_history: Any = None  # API v1.1
    edit_info: Any = None  # the account archive
    public_metrics: Any = None

    def whole_text(self) -> str | None:
        longer = self.extended_tweet or self.note_tweet or self.note_post
        return (longer and (longer.full_text or longer.text)) or self.full_text or self.text

    def handle(self, users: Mapping[Any, Any]) -> str | None:
        user = self.user or self.author
        name = user.screen_name or user.username if isinstance(user, _User) else user
        return name if name and isinstance(name, str) else users.get(str(self.author_id))


_decode = msgspec.json.Decoder(Tweet).decode
_decode_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def decode_tweet(line: bytes) -> Tweet | None:
    """The quick way for a line that plainly is one dated tweet. Any other line takes the long way, by `is_tweet`."""
    try:
        tweet = _decode(line)
    except (ValueError, RecursionError):
        return None
    marked = tweet.id_str or tweet.edit_history_tweet_ids or tweet.edit_history_post_ids or tweet.public_metrics
    return tweet if marked and tweet.created_at and (tweet.text or tweet.full_text) else None


def is_tweet(record: dict[str, Any]) -> bool:
    if "text" not in record and "full_text" not in record:
        return False
    user = record.get("user")
    return (
        "id_str" in record
        or "retweeted_status" in record
        or "extended_tweet" in record
        or (isinstance(user, dict) and "screen_name" in user)
        or not record.keys().isdisjoint(_V2_KEYS)
        or ("author_id" in record and len(str(record.get("id"))) > 15 and str(record["id"]).isdigit())
    )


def is_page(record: dict[str, Any]) -> bool:
    """Whether it is a response of API v2, whose tweets may have no more than an id and a text."""
    data, meta = record.get("data"), record.get("meta")
    first = data[0] if isinstance(data, list) and data else data
    if not isinstance(first, dict) or "text" not in first:
        return False
    return (
        is_tweet(first)
        or any(key in record for key in ("includes", "matching_rules", "__twarc"))
        or (isinstance(meta, dict) and "result_count" in meta)
        or (first.keys() == {"id", "text"} and str(first["id"]).isdigit() and len(str(first["id"])) > 15)
    )


def to_tweet(record: dict[str, Any]) -> Tweet:
    try:
        # A data frame fills in NaN for what a tweet lacks.
        return msgspec.convert({key: value for key, value in record.items() if value == value}, Tweet)
    except (msgspec.ValidationError, RecursionError, UnicodeError) as error:
        raise BadRecord(f"not a well-formed tweet: {error}") from None


class Includes:
    """The tweets and users that a v2 page refers to. They complete its tweets and are not documents themselves."""

    def __init__(self, includes: Any = None) -> None:
        self.tweets = {str(each.get("id")): each for key in ("tweets", "posts") for each in _objects(includes, key)}
        self.users = {str(each.get("id")): each.get("username") for each in _objects(includes, "users")}


def _objects(parent: Any, key: str) -> Iterator[dict[str, Any]]:
    items = parent.get(key) if isinstance(parent, dict) else None
    return (item for item in (items if isinstance(items, list) else ()) if isinstance(item, dict))


NO_INCLUDES = Includes()


def tweet_document(
    position: int, tweet: Tweet, includes: Includes = NO_INCLUDES, order: str | None = None
) -> Document | Notice:
    id, replaces = exact_id(tweet.id_str or tweet.id), None
    history = tweet.edit_history_tweet_ids or tweet.edit_history_post_ids or tweet.edit_history or tweet.edit_info
    if history and history != [id] and id in (chain := _edit_chain(history)):
        if id != chain[-1]:
            return edit_notice(chain, is_outdated=True)
        replaces = [each for each in chain if each != id]
    text = tweet.whole_text() or ""
    original = tweet.retweeted_status
    for reference in tweet.referenced_tweets or tweet.referenced_posts or ():
        if reference.type in ("retweeted", "reposted"):
            included = includes.tweets.get(str(reference.id))
            original = to_tweet(included) if included else reference
    if original is not None and (whole := original.whole_text()):
        # A retweet's own text is cut at 140 characters. Keep its "RT @name: " and take the rest from the original.
        if text.startswith("RT @") and ": " in text[:30]:
            text = text[: text.index(": ") + 2] + whole
        else:
            name = original.handle(includes.users)
            text = f"RT @{name}: {whole}" if name else whole
    if "&" in text:
        text = unescape(text)
    author = tweet.handle(includes.users)
    document = Document(
        position,
        text if text.isascii() else well_formed(text),
        id,
        parse_date(tweet.created_at, order),
        language(tweet.lang) if tweet.lang else None,
        (author if author.isascii() else well_formed(author)) if type(author) is str else None,
        HANDLE.findall(text) if "@" in text else [],
        HASHTAG.findall(text) if "#" in text else [],
        original is not None or text.startswith("RT @"),
    )
    if replaces:
        document.replaces = replaces
    if original is not None:
        document.repost_of = exact_id(original.id_str or original.id)
    return document


def with_metadata(record: Document | Notice, tweet: dict[str, Any] | bytes, keep: tuple[str, ...]) -> Document | Notice:
    """Add the values to keep. Of a line that `decode_tweet` has taken, only those are parsed."""
    if isinstance(tweet, bytes):
        try:
            raw = _decode_keys(tweet)
        except ValueError:
            raise BadRecord("a key is not well-formed") from None
        names = raw if KEEP_ALL in keep else [keys[0] for keys in kept_paths(tuple(raw), keep).values()]
        tweet = {name: parse(bytes(raw[name])) for name in names}
    if isinstance(record, Document):
        record.metadata = kept_values(tweet, keep, _READ_KEYS)
    return record


def _edit_chain(history: Any) -> list[str]:
    """The ids of a post's versions, the oldest first."""
    while isinstance(history, dict):
        history = next((history[key] for key in _EDIT_KEYS if key in history), None)
    return list(filter(None, map(exact_id, history))) if isinstance(history, list) else []


def edit_notice(chain: list[str], is_outdated: bool = False) -> Notice:
    """Every version but the last is to go. `is_outdated` says that the record was one of them."""
    return Notice(EVENT, [Deletion(id, chain[-1]) for id in chain if id != chain[-1]], _OUTDATED if is_outdated else "")


def unescape(text: str) -> str:
    return text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def to_notice(record: dict[str, Any]) -> Notice | None:
    """For a record without text: the message of the API that it is, if any."""
    event = record["data"] if isinstance(record.get("data"), dict) else record
    if isinstance(order := event.get("delete") or event.get("drop"), dict):
        tweet = order.get("status") or order.get("tweet") or order.get("post")
        return deletion(exact_id(tweet.get("id_str") or tweet.get("id")) if isinstance(tweet, dict) else None)
    if isinstance(edit := event.get("tweet_edit") or event.get("post_edit"), dict):
        return edit_notice(_edit_chain(edit))
    if record.get("action") == "delete" and "id" in record:  # a batch compliance result
        return deletion(exact_id(record["id"]))
    is_event = len(event) == 1 and any(isinstance(body, dict) and "event_at" in body for body in event.values())
    if is_event or ((names := event.keys() - {"__twarc"}) and names <= _NOT_APPLIED | _OTHER_EVENTS):
        return Notice(EVENT, remark="" if _NOT_APPLIED.isdisjoint(event) else _UNAPPLIED)
    if record.keys() - {"__twarc"} == {"meta"}:
        return Notice()  # a page without results
    status = record.get("status")
    has_failed = isinstance(status, int) or str(status).lower().startswith(("err", "fail", "4", "5"))
    # The type of a problem (RFC 7807) is an address.
    is_problem = {"title", "detail"} <= record.keys() and (has_failed or ":" in str(record.get("type")))
    is_bare_error = record.keys() <= {"code", "message", "status"} and len(record) > 1
    is_bare_error = is_bare_error and (has_failed or "code" in record)
    is_message = not _NOTICE_KEYS.isdisjoint(event) and record.keys() <= _NOTICE_KEYS | {"data", "__twarc", "request"}
    is_message = is_message and not isinstance(record.get("data"), list)
    return API_MESSAGE if is_problem or is_bare_error or is_message else None
