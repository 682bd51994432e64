"""Data that resembles JSON and is not. It is refused, since its lines would otherwise be tagged as prose."""

import re

from tagmill.corpus.documents.detection import Head
from tagmill.corpus.records import Ambiguous

_KEY = rb"""\\?["']{1,2}[\w@$.-]++\\?["']{1,2}\s*+:\s*+(?:[\\"'\[{\d-]|null|None|[Tt]rue|[Ff]alse)"""
# A line of indented JSON; or a whole value after a prefix, as in a log or a script, or in Python's spelling.
_JSON_LINE = re.compile(
    rb"\s*+(?:%s|[\[\]{}(),; ]++$)|[^{]{0,100}+\{\s*+(?:%s|\w++:).*[}\]](?:[,;) ]*+|\x22(?:[,;\t][^{}]*+)?)$"
    % (_KEY, _KEY)
)
_OPENS_JSON = re.compile(rb"\s*+(?:[\w. $]{1,100}+[=(]\s*+)?[\[\s]*+\{\s*+(?:%s|\w++:\s*+[\"'\d])" % _KEY)


def detect(head: Head) -> None:
    lines = [line[:100_000] for line in head.lines[:200] if line.strip()]
    if _OPENS_JSON.match(head.text) or 2 * sum(_JSON_LINE.match(line) is not None for line in lines) > max(
        len(lines), 2
    ):
        raise Ambiguous(
            "it looks like JSON but is not: it may be Python's or JavaScript's spelling, or have other text around "
            "each record. Save it as JSON Lines. To tag each line as it is, give --format lines."
        )
