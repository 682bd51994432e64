"""The pages that Telegram Desktop exports. Its JSON is one of the known shapes."""

from collections.abc import Iterator
from typing import Any

from tagmill.corpus.decoding import Content
from tagmill.corpus.documents.articles import article, read_page
from tagmill.corpus.documents.detection import Head, Layout
from tagmill.corpus.documents.markup import element_text
from tagmill.corpus.files import DamagedFile
from tagmill.corpus.options import ReadOptions
from tagmill.corpus.records import Notice, Record


def detect(head: Head) -> Layout | None:
    is_own = head.root == "html" and b'class="history"' in head.text and b'class="message ' in head.text
    return head.markup_layout("telegram") if is_own or head.options.format else None


def read(content: Content, layout: Layout, options: ReadOptions) -> Iterator[list[Record]]:
    page, author = content.whole(), ""

    def convert(message: Any) -> Record:
        nonlocal author
        if "service" in message.get("class"):
            return Notice("a service message, which has no text")
        # A run of messages names its sender once.
        author = message.xpath("string(div[@class='body']/div[@class='from_name']/text())") or author
        text = "\n\n".join(map(element_text, message.xpath(".//div[@class='text']")))
        date = message.xpath("string(div[@class='body']/div[contains(@class, 'date')]/@title)")
        id = message.get("id", "").removeprefix("message")
        return article(message.sourceline, options, "", text, id, date, None, author)

    yield read_page(page, "//div[starts-with(@class, 'message ')]", "message of Telegram's", convert)
    if b"</html" not in page[-1000:].lower():
        raise DamagedFile("the page is cut off before its last end tag; export it again")
