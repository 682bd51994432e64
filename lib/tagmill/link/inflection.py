"""Take the endings off names, so that the forms which a language gives one name have one key.

Some endings always go: those of Russian cases, the vowel marks of Arabic and Hebrew, and the plural of an English word
for a group. Others may as well be part of the name, as in "Williams", so they only give a stem to try if the name
itself is unknown.
"""

import numpy as np

from tagmill.jit import inline
from tagmill.link.keys import APOSTROPHE, NOT_LATIN, add_letter, finish, is_vowel_mark, letter_of, without_hamza
from tagmill.link.vocabulary import GENITIVE_S, OTHER, PERSON, PLACE, POLISH, UNSTATED
from tagmill.text.chars import among, decode, is_apostrophe, word_set

_GROUP_ENDINGS = word_set("ans ists ims ites crats olics erals ives indus jews ikhs urds rabs inos unnis anics icals")
_ELIDED = word_set("l d dell all nell dall sull qu")
_POLISH_ENDINGS = word_set("a em owi ie u iem ego emu m")
_RUSSIAN_VOWELS = np.array([ord(letter) for letter in "аеиоуыэюяь"])
_RUSSIAN_ENDINGS = np.array([ord(ending[0]) << 16 | ord(ending[1]) for ending in ["ом", "ем", "ым", "им", "ах", "ях"]])
_RUSSIAN_GENITIVES = np.array([ord(first) << 16 | ord("г") for first in "ое"])
_ARABIC_PREFIXES = np.array([ord(letter) for letter in "وبلف"])
_SHORTEST_STEM = 3
MOST_LETTERS = 64


@inline
def _holds(values: np.ndarray, wanted: int) -> bool:
    found = False
    for at in range(len(values)):
        found |= values[at] == wanted
    return found


@inline
def _russian_stem(letters: np.ndarray, count: int) -> int:
    """Count the letters that are left when every ending has gone. "Газпром" loses "ом" as "Газпромом" does, twice."""
    while count > _SHORTEST_STEM:
        pair = letters[count - 2] << 16 | letters[count - 1]
        is_long = count - 2 >= _SHORTEST_STEM
        if is_long and _holds(_RUSSIAN_ENDINGS, pair):
            count -= 2
        elif (
            count > 5
            and letters[count - 1] == 0x43E
            and _holds(_RUSSIAN_GENITIVES, letters[count - 3] << 16 | letters[count - 2])
        ):
            count -= 3
        elif _holds(_RUSSIAN_VOWELS, letters[count - 1]):
            count -= 1
        else:
            break
    return count


@inline
def _letters_of(data: np.ndarray, at: int, end: int, letters: np.ndarray) -> int:
    count = 0
    while at < end and count < MOST_LETTERS - 1:
        point, at = decode(data, at, end)
        letter = 0 if is_vowel_mark(point) else without_hamza(letter_of(point))
        if letter >> 23:
            letters[count], count, letter = letter >> 8 & 0xFF, count + 1, letter & 0xFF
        if letter:
            letters[count], count = letter, count + 1
    return count


@inline
def _respell(word: np.void, letters: np.ndarray, count: int) -> None:
    total, scale = 0, 1
    for at in range(count):
        total, scale = add_letter(total, letters[at]), add_letter(scale, 0)
    word["sum"], word["scale"] = total, scale


@inline
def _ending(endings: np.ndarray, data: np.ndarray, start: int, end: int) -> int:
    """Measure the longest of a `word_set`'s endings that data[start:end] has."""
    for size in range(min(5, end - start), 0, -1):
        if among(endings, data, end - size, end):
            return size
    return 0


@inline
def normalise(data: np.ndarray, words: np.ndarray, marks: int, kind: int, letters: np.ndarray) -> bool:
    """Hash a core's words again without the endings that always go, and tell whether any may have changed."""
    if marks & NOT_LATIN:
        for word in words:
            if 0x400 <= word["initial"] < 0x700 and word["letters"] < MOST_LETTERS - 1:
                count = _letters_of(data, word["start"], word["end"], letters)
                _respell(word, letters, _russian_stem(letters, count))
        return True
    word = words[0]
    if len(words) > 1 or kind in (PERSON, PLACE) or not 4 + 2 * (kind != OTHER) <= word["letters"] < MOST_LETTERS - 1:
        return False
    if data[word["end"] - 1] | 32 != 115 or not _ending(_GROUP_ENDINGS, data, word["start"], word["end"]):
        return False
    _respell(word, letters, _letters_of(data, word["start"], word["end"] - 1, letters))
    return True


@inline
def _extended(total: int, data: np.ndarray, start: int, end: int, letters: np.ndarray) -> int:
    for at in range(_letters_of(data, start, end, letters)):
        total = add_letter(total, letters[at])
    return total


@inline
def _without_clitics(data: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """Cut the French or Italian word before an apostrophe, a Turkish ending after one, an Arabic prefix, or "D-"."""
    point, at = decode(data, start, end)
    if _holds(_ARABIC_PREFIXES, point) and end - at >= 2 * _SHORTEST_STEM:
        return at, end
    if point in (68, 73, 82) and end - at > 2 and data[at] == 45 and data[at + 1] < 97:  # a party before a state
        return at + 1, end
    while at < end:
        point, following = decode(data, at, end)
        if is_apostrophe(point) and following < end:
            if among(_ELIDED, data, start, at):
                return following, end
            if at - start >= _SHORTEST_STEM and data[following] >= 97 and end - following <= 8:
                return start, at
        at = following
    return start, end


@inline
def stem_of(data: np.ndarray, words: np.ndarray, marks: int, grammar: int, letters: np.ndarray) -> tuple[int, bool]:
    """Return the key of a core without the ending that it may have, or 0, and whether that ending is only an "s"."""
    start, end = words[0]["start"], words[-1]["end"]
    may_have_clitics = marks & (APOSTROPHE | NOT_LATIN) or words[0]["letters"] == 1
    first, last = _without_clitics(data, start, end) if may_have_clitics else (start, end)
    if last - first < end - start:
        return finish(_extended(0, data, first, last, letters)), False
    if grammar == POLISH:
        total = 0
        for word in words:
            ending = _ending(_POLISH_ENDINGS, data, word["start"] + _SHORTEST_STEM, word["end"])
            total = _extended(total, data, word["start"], word["end"] - ending, letters)
        return finish(total), False
    if words[-1]["letters"] > _SHORTEST_STEM + 1 and data[end - 1] == 115 and grammar in (UNSTATED, GENITIVE_S):
        return finish(_extended(0, data, start, end - 1, letters)), True
    return 0, False
