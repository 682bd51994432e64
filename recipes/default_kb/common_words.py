"""Write the watch list's common words: those that the raw English text has in lower case, the commonest first.

python -m recipes.default_kb.common_words
"""

import re
from collections import Counter

from recipes.default_kb.tables import raw_texts
from tagmill.link.watch.terms import COMMON_WORDS

_WORD = re.compile(r"(?<=[\w,] )[A-Za-z]{2,}(?=[ ,;!?]|\.(?!\w))")
"""Not at the start of a sentence, nor in an address."""

if __name__ == "__main__":
    news, tweets = (
        Counter(word for text in raw_texts(*folders) for word in _WORD.findall(text))
        for folders in (("news", "more-news"), ("tweets", "more-tweets"))
    )
    both = news + tweets

    def is_common(word: str) -> bool:
        """Tweets write names in lower case too, so they alone must do so far more often than not."""
        is_edited = news[word] >= max(3, news[word.title()] / 200)
        return is_edited or tweets[word] >= max(8, 3 * (both[word.title()] + both[word.upper()]))

    words = sorted((word for word in both if word.islower() and is_common(word)), key=lambda word: (-both[word], word))
    COMMON_WORDS.write_text("\n".join(words) + "\n", "utf-8")
    print(f"{len(words):,} words")
