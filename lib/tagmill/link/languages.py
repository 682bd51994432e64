"""What a document's language says about its names: how they are inflected, and which countries it is likely about."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tagmill.jit import kernel
from tagmill.link.vocabulary import GENITIVE_S, PLAIN, POLISH, SPOKEN_IN, UNSTATED
from tagmill.text.tokens import string_buffers

_CODES = ("", "en", *SPOKEN_IN)
"""A language's number is its place here. The first stands for none, and "en" also for any that is not listed."""
_GRAMMAR = {"": UNSTATED, "pl": POLISH} | dict.fromkeys(("de", "nl", "sv", "da", "no", "nb"), GENITIVE_S)
GRAMMARS = np.array([_GRAMMAR.get(code, PLAIN) for code in _CODES])
_NUMBERS = np.ones((26, 26), np.int64)
for _number, _code in [*enumerate(_CODES[1:], 1), (_CODES.index("id"), "in")]:  # X's code for Indonesian
    _NUMBERS[ord(_code[0]) - 97, ord(_code[1]) - 97] = _number


@kernel
def _number_all(data: np.ndarray, offsets: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    found = np.zeros(len(offsets) - 1, np.int64)
    for at in range(len(found)):
        start, size = offsets[at], offsets[at + 1] - offsets[at]
        if size == 2 or (size > 2 and data[start + 2] in (45, 95)):  # "pt" or "pt-BR", but not "und"
            first, second = (data[start] | 32) - 97, (data[start + 1] | 32) - 97
            found[at] = numbers[first, second] if 0 <= first < 26 and 0 <= second < 26 else 0
    return found


def language_numbers(languages: pa.Array | None, count: int) -> np.ndarray:
    if languages is None:
        return np.zeros(count, np.int64)
    if len(languages) != count:
        raise ValueError(f"There are {len(languages):,} languages for {count:,} lists of entities.")
    return _number_all(*string_buffers(languages), _NUMBERS)


def spoken_in(countries: Sequence[str]) -> np.ndarray:
    """Say for each language and each country whether it is spoken there. English is spoken too widely to tell."""
    return np.array([np.isin(countries, SPOKEN_IN.get(code, "").split()) for code in _CODES])
