"""Find and remove the sample documents in a report that is already written."""

import html
import re
from collections.abc import Container

# As page.html writes one. Its text, source and id are escaped, so they hold no tag of their own.
_SAMPLE = re.compile(r'<article>.*?<p class="note">([^<]*?) · \d{4}-\d\d-\d\d · ([^<]*)</p></article>', re.DOTALL)


def quoted_in(page: str) -> set[tuple[str, str]]:
    """The source and id of each sample."""
    return set(map(_key, _SAMPLE.finditer(page)))


def without_samples(page: str, gone: Container[tuple[str, str]]) -> str:
    return _SAMPLE.sub(lambda sample: "" if _key(sample) in gone else sample[0], page)


def _key(sample: re.Match[str]) -> tuple[str, str]:
    return html.unescape(sample[1]), html.unescape(sample[2])
