import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.corpus.documents.test_containers import zipped

DAY, MOMENT, EPOCH = "2025-02-03", "2025-02-03T23:30:00Z", 1738625400


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def post(*chain, names="tweet", **fields):
    return {"id": chain[-1], "text": "Hi", "created_at": MOMENT, f"edit_history_{names}_ids": list(chain)} | fields


def event(name, id="1", **fields):
    return {"data": {name: {"tweet": {"id": id, "author_id": "7"}, "event_at": MOMENT, **fields}}}


@pytest.mark.parametrize("name", ["tweet", "post"])
def test_x_under_its_old_and_new_names(read, name):
    long = post("1", names=name, text="Cut…", **{f"note_{name}": {"text": "Whole &amp; sound"}})
    repost = post("2", names=name, text="RT @bo: Cu…", **{f"referenced_{name}s": [{"type": "retweeted", "id": "1"}]})
    assert read(lines(long)).rows == [("1", DAY, "Whole & sound")]
    assert read(lines({"data": [repost], "includes": {f"{name}s": [long]}})).texts == ["RT @bo: Whole & sound"]


@pytest.mark.parametrize(
    "latest",
    [
        post("1", "2", "3"),
        {"data": post("1", "2", "3", names="post")},
        {"id_str": "3", "text": "Hi", "created_at": MOMENT, "edit_history": {"edit_tweet_ids": ["1", "2", "3"]}},
        {"tweet": {"id_str": "3", "full_text": "Hi", "edit_info": {"initial": {"editTweetIds": ["1", "2", "3"]}}}},
    ],
)
def test_the_latest_version_replaces_the_earlier(read, latest):
    found = read(lines(latest))
    assert ([each.id for each in found.documents], found.deletions) == (["3"], [("1", "3"), ("2", "3")])


def test_an_outdated_version_is_no_document(read):
    found = read(lines(post("1", "2") | {"id": "1"}, post("5")))
    assert ([each.id for each in found.documents], found.deletions) == (["5"], [("1", "2")])


def test_an_edit_in_an_unwanted_language_still_replaces(read):
    assert read(lines(post("1", "2", lang="es")), languages=("en",)).deletions == [("1", "2")]


def test_a_file_of_compliance_events_is_sound(read):
    accounts = [{"data": {name: {"user": {"id": "7"}}}} for name in ("user_suspend", "user_profile_modification")]
    edit = event("tweet_edit", "4", initial_tweet_id="3", edit_tweet_ids=["3", "4"])
    found = read(
        lines(event("delete"), event("drop", "2"), edit, event("undrop", "8"), event("withheld", "9"), *accounts)
    )
    assert (found.counts.notices, found.counts.fault) == (7, "")
    assert found.deletions == [("1", None), ("2", None), ("3", "4")]
    assert "remove nothing" in found.counts.warnings()[0] and "(2 records)" in found.counts.warnings()[0]


def test_twarc_csv(read):
    header = "id,conversation_id,edit_history_tweet_ids,created_at,text,lang,author.username\n"
    (tweet,) = (found := read(header + f'12,1,"[""11"", ""12""]",{MOMENT},Q&amp;A\\nOslo #ski,nb,ana\n')).documents
    assert (found.rows, found.deletions) == ([("12", DAY, "Q&A\nOslo #ski")], [("11", "12")])
    assert (tweet.author, tweet.lang, tweet.hashtags) == ("ana", "nb", ["ski"])


def test_a_backslash_in_any_other_table_stays(read):
    assert read("id,text\n1,C:\\new &amp; old\n").texts == ["C:\\new &amp; old"]


@pytest.mark.parametrize(
    ("created_at", "zone"),
    [
        ("2025-02-04 05:00:00 IST", "+0530"),
        ("2025-02-04 05:00:00 India Standard Time", "530"),
        ("2025-02-04 07:30:00 CST", "+0800"),
        ("2025-02-03 20:30:00 Hora est. Sudamérica Pacífico", "-0300"),
        ("2025-02-03 23:30:00 GMT Standard Time", "0"),
        (f"{EPOCH}000", "CET"),
    ],
)
def test_twint_is_dated_by_its_numeric_zone(read, created_at, zone):
    row = {"id": "5", "conversation_id": "5", "created_at": created_at, "timezone": zone, "tweet": "A &amp; B"}
    for content in (lines(row), ",".join(row) + "\n" + ",".join(row.values())):
        assert [(each.created_at, each.text) for each in read(content).documents] == [(EPOCH * 10**6, "A & B")]


def test_snscrape_with_both_its_names_for_the_text(read):
    texts = dict.fromkeys(("content", "rawContent", "renderedContent"), "M&amp;S")
    (tweet,) = read(lines({"id": 5, "date": MOMENT, "user": {"username": "ana"}, **texts})).documents
    assert (tweet.id, tweet.text, tweet.author, tweet.created_at) == ("5", "M&S", "ana", EPOCH * 10**6)


COMMENT = {"id": "k1", "subreddit": "norway", "created_utc": EPOCH, "edited": False, "body": "&gt; M&amp;S&amp;#33;"}
SUBMISSION = {"id": "s1", "subreddit": "norway", "created_utc": float(EPOCH), "title": "Oslo", "selftext": "Lima"}


def test_reddit(read):
    gone = [COMMENT | {"id": "k2", "body": "[removed]"}, SUBMISSION | {"id": "s3", "title": "[deleted by user]"}]
    found = read(lines(COMMENT, SUBMISSION, SUBMISSION | {"id": "s2", "selftext": "[deleted]"}, *gone))
    assert found.rows == [("k1", DAY, "> M&S!"), ("s1", DAY, "Oslo\n\nLima"), ("s2", DAY, "Oslo")]
    assert found.deleted_ids == ["k2", "s3"]
    assert read(lines(SUBMISSION), text_column="selftext").texts == ["Lima"]


def test_reddit_as_a_listing_and_as_a_table(read, read_paths, tmp_path):
    listing = {"kind": "Listing", "data": {"after": None, "children": [{"kind": "t3", "data": SUBMISSION}]}}
    pq.write_table(pa.Table.from_pylist([SUBMISSION]), tmp_path / "part")
    assert read(lines(listing)).rows == read_paths([tmp_path / "part"]).rows == [("s1", DAY, "Oslo\n\nLima")]


LINK = '<a href="x"><span class="invisible">https://</span><span>a.example</span></a>'
HTML = f'<p>Hi <span class="h-card"><a>@<span>bo</span></a></span>,<br />see {LINK}</p><p>O&#39;Neil &lt;3</p>'
PLAIN = "Hi @bo,\nsee https://a.example\n\nO'Neil <3"
STATUS = {"id": "9", "created_at": MOMENT, "language": "en", "spoiler_text": "", "content": HTML, "reblog": None}
STATUS["account"] = {"acct": "ana@a.example"}


def test_mastodons_statuses(read):
    boost = STATUS | {"id": "10", "content": "", "language": None, "reblog": STATUS}
    found = read(json.dumps([STATUS, boost, STATUS | {"id": "11", "spoiler_text": "Politics"}]))
    assert found.texts == [PLAIN, f"RT @ana@a.example: {PLAIN}", f"Politics\n\n{PLAIN}"]
    assert [(each.lang, each.is_retweet) for each in found.documents] == [("en", False), ("en", True), ("en", False)]


def test_mastodons_streams(read):
    events = [("update", json.dumps(STATUS)), ("delete", "8"), ("notification", "{}")]
    by_socket = lines(*({"stream": ["public"], "event": name, "payload": data} for name, data in events))
    by_http = ":thump\n" + "".join(f"event: {name}\ndata: {data}\n\n" for name, data in events)
    for found in (read(by_socket), read(by_http)):
        assert (found.rows, found.deleted_ids, found.counts.notices) == ([("9", DAY, PLAIN)], ["8"], 2)


def test_mastodons_archive(read):
    note = {"id": "https://a.example/1", "type": "Note", "published": MOMENT, "content": HTML, "contentMap": {"nb": ""}}
    activities = [
        {"type": "Announce", "object": "https://b.example/2"},
        {"type": "Create", "object": note},
        {"type": "Delete", "object": {"id": "https://a.example/0", "type": "Tombstone"}},
    ]
    found = read(json.dumps({"type": "OrderedCollection", "orderedItems": activities}))
    assert (found.rows, found.documents[0].lang) == ([("https://a.example/1", DAY, PLAIN)], "nb")
    assert found.deleted_ids == ["https://a.example/0"]


URI = "at://did:plc:ana/app.bsky.feed.post/3a"
RECORD = {"$type": "app.bsky.feed.post", "text": "Hei", "createdAt": MOMENT, "langs": ["nb", "en-US"]}


def commit(operation, collection="app.bsky.feed.post", **fields):
    change = {"operation": operation, "collection": collection, "rkey": "3a", **fields}
    return {"did": "did:plc:ana", "time_us": (EPOCH + 5) * 10**6, "kind": "commit", "commit": change}


def test_jetstream(read):
    like = commit("delete", "app.bsky.feed.like")
    found = read(lines(like, commit("create", record=RECORD), commit("delete")), languages=("en",))
    assert (found.rows, found.documents[0].lang, found.deleted_ids) == ([(URI, DAY, "Hei")], "en", [URI])
    assert "no text" in read(lines(like)).counts.fault


@pytest.mark.parametrize("claimed", ["0001-01-01T00:00:00Z", "2099-01-01T00:00:00Z", "soon", None])
def test_a_post_whose_own_time_is_impossible_gets_the_relays(read, claimed):
    assert read(lines(commit("create", record=RECORD | {"createdAt": claimed}))).rows == [(URI, DAY, "Hei")]


def test_blueskys_api(read):
    view = {"uri": URI, "author": {"handle": "ana.example"}, "record": RECORD}
    for response in ({"feed": [{"post": view}]}, {"posts": [view]}, {"records": [{"uri": URI, "value": RECORD}]}):
        assert read(json.dumps(response)).rows == [(URI, DAY, "Hei")]


def chat(id):
    local = {"date": "2025-02-04T00:30:00", "date_unixtime": str(EPOCH)}
    formatted = ["In ", {"type": "bold", "text": "Oslo"}, ""]
    messages = [{"id": 1, "type": "service", "text": "", **local}, {"id": 2, "text": formatted, **local}]
    return {"name": "Ski", "type": "public_channel", "id": id, "messages": messages}


def test_telegram(read):
    assert read(json.dumps(chat(7), indent=1)).rows == [("2", DAY, "In Oslo")]
    account = {"contacts": {"list": [{"first_name": "Bo"}]}, "chats": {"list": [chat(7), {"id": 1, "messages": []}]}}
    found = read(json.dumps(account | {"left_chats": {"list": [chat(8)]}}, indent=1))
    assert (found.rows, found.rejects) == ([("7/2", DAY, "In Oslo"), ("8/2", DAY, "In Oslo")], [])


DATE = '<div class="pull_right date details" title="04.02.2025 00:30:00 UTC+01:00">00:30</div>'
PAGE = f"""<!DOCTYPE html><html><body><div class="history"><div class="message service" id="message-1">4 February</div>
<div class="message default clearfix" id="message2"><div class="body">{DATE}<div class="from_name"> Ana </div>
<div class="text">In <strong>Oslo</strong><br>now</div></div></div>
<div class="message default clearfix joined" id="message3"><div class="body">{DATE}<div class="text">Bye</div></div>
</div></div></body></html>"""


def test_telegrams_pages(read):
    found = read(PAGE)
    assert found.rows == [("2", DAY, "In Oslo\nnow"), ("3", DAY, "Bye")]
    assert [each.author for each in found.documents] == ["Ana", "Ana"]


def frame(kind, **fields):
    event = {"$type": f"network.bsky.jetstream.subscribeEvents#{kind}", "seq": 1, "did": "did:plc:ana", "time": MOMENT}
    return {"$type": "message", "payload": event | fields}


@pytest.mark.parametrize("is_framed", [True, False])
def test_jetstreams_current_form(read, is_framed):
    post = {"collection": "app.bsky.feed.post", "rkey": "3a"}
    frames = [
        frame("identity", identity={"handle": "ana.example"}),
        frame("commit", operation="create", record=RECORD | {"createdAt": "2999-01-01"}, **post),
        frame("account", account={"active": False}),
        frame("commit", operation="delete", **post),
    ]
    last = [{"$type": "message", "payload": {"$type": "network.bsky.jetstream.subscribeEvents#info", "message": "Old"}}]
    last += [{"$type": "error", "error": "ConsumerTooSlow", "message": "Too slow"}]
    found = read(lines(*(each if is_framed else each["payload"] for each in frames), *last))
    assert (found.rows, found.deleted_ids, found.counts.notices) == ([(URI, DAY, "Hei")], [URI], 5)
    assert "close or hide an account" in found.counts.warnings()[0]


def test_reddit_items_that_were_deleted_later(read):
    gone, back = {"_meta": {"was_deleted_later": True}}, {"_meta": {"was_initially_deleted": True}}
    found = read(lines(COMMENT | gone, SUBMISSION | gone, COMMENT | back | {"id": "k2"}))
    assert (found.deleted_ids, [each.id for each in found.documents]) == (["k1", "s1"], ["k2"])


def test_mastodons_other_events_are_notices(read):
    others = {"announcement": '{"id": "1", "content": "<p>Hi</p>"}', "announcement.delete": "1"}
    events = {"filters_changed": "undefined", **others, "update": json.dumps(STATUS), "yet_to_come": '{"text": "x"}'}
    frames = [{"stream": ["user"], "event": name, "payload": data} for name, data in events.items()]
    del frames[0]["payload"]
    for content in (lines(*frames), "".join(f"event: {name}\ndata: {data}\n\n" for name, data in events.items())):
        found = read(content)
        assert (found.texts, found.counts.notices) == ([PLAIN], 4)


def test_long_posts_in_xs_archive(read):
    def script(name, records):
        return f"window.YTD.{name}.part0 = {json.dumps(records, indent=1)}"

    start = "A long walk in the hills, from the harbour up"
    texts = {"00:07": f"@bo {start} to… https://t.co/x", "00:30": f"{start}…", "00:40": "Short", "30:00": f"{start}…"}
    posts = [{"tweet": {"id_str": at, "created_at": f"{DAY}T10:{at}", "full_text": text}} for at, text in texts.items()]
    wholes = {"00:00": f"{start} to #Oslo", "00:31": f"{start} again"}
    notes = [{"noteTweet": {"createdAt": f"{DAY}T10:{at}", "core": {"text": text}}} for at, text in wholes.items()]
    files = {"data/community-tweet.js": script("tweets", posts), "data/note-tweet.js": script("note_tweet", notes)}
    found = read(zipped(files))
    assert found.texts == [f"@bo {start} to #Oslo", f"{start} again", "Short", f"{start}…"]
    assert found.documents[0].hashtags == ["Oslo"]
    assert "read as its zip file" in read(files["data/note-tweet.js"]).counts.warnings()[0]


def test_xs_own_language_codes(read):
    found = read(lines(*(post(code, lang=code) for code in ("in", "iw", "en", "qme", "zxx"))), languages="id,he")
    assert [each.lang for each in found.documents] == ["id", "he", "und", "und"]
