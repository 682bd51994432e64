"""Where one token ends. Each rule takes the text's bytes, a position and the text's end, and returns a position.

A rule that does not apply returns where it started. Look-ahead is bounded, so time is linear in the text.
"""

import string

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.text.chars import (
    DIGIT,
    EMOJI,
    FLAG,
    IDEOGRAPH,
    JOINER,
    MARK,
    UPPER,
    among,
    byte_at,
    byte_set,
    char_class,
    class_at,
    decode,
    is_apostrophe,
    is_digit,
    is_letter,
    skip_plain,
    word_set,
)
from tagmill.text.scripts import SPACED, is_elided, is_suffix, point_before, script_of, script_run
from tagmill.text.versions import FIRST_TOKENIZER

_ABBREVIATIONS = word_set(
    "mr mrs ms dr prof rev hon st mt ft jr sr gen col lt sgt capt cmdr adm maj gov sen rep pres supt "
    "inc corp co ltd bros dept univ assn ave blvd rd vs etc approx vol jan feb apr aug sep sept oct nov dec"
)
_LATER_ABBREVIATIONS = word_set(
    "sens reps govs drs calif fla mich minn okla ariz colo conn tenn wis wyo nev neb ky vt "
    "sra srta dra dott avv hr bzw nr mme mlle ul"
)
_DOMAINS = word_set("com org net edu gov io co ly gl tv fm fr de uk ca au nz za ru cn jp br info biz ai app")
_CLITICS = word_set("s m d re ve ll")
_SCHEMES = word_set("http https ftp")
_WWW = word_set("www")
_NAME = byte_set(string.ascii_letters + string.digits + "_")
_MAILBOX = byte_set(string.ascii_letters + string.digits + "_.+-")
_ENDS_LINK = byte_set(".,;:!?'([)]")
_EYES = byte_set(":;=")
_MOUTHS = byte_set(")(][DPpOo/\\|*3")
_FACE_SIDES = byte_set("^-><*")
_REPEATS = byte_set(".!?-*=~+>")
_IN_NUMBER = byte_set(".,:/")
DOT, SLASH, COLON, AT, HASH = b"./:@#"
_LONGEST_ADDRESS = 64


@inline
def _run(members: np.ndarray, data: np.ndarray, at: int, end: int) -> int:
    """`members` has all letters and digits."""
    at = skip_plain(data, at, end)
    while members[byte_at(data, at, end)]:
        at = skip_plain(data, at + 1, end)
    return at


@inline
def _letters(data: np.ndarray, at: int, end: int, last_class: int, by_script: bool) -> int:
    while True:
        at = skip_plain(data, at, end)
        point, following = decode(data, at, end)
        if char_class(point) > last_class or (by_script and script_of(point) != SPACED):
            return at
        at = following


@leaf
def _link(data: np.ndarray, start: int, end: int) -> int:
    at = start
    open_brackets = 0
    while True:
        at = skip_plain(data, at, end)
        byte = byte_at(data, at, end)
        point, following = decode(data, at, end)
        if byte <= 32 or byte in (34, 60, 62) or (byte >= 127 and char_class(point) > IDEOGRAPH):
            break
        open_brackets += (byte == 40) - (byte == 41)
        at = following
    while at > start + 1 and _ENDS_LINK[data[at - 1]] and not (data[at - 1] == 41 and open_brackets >= 0):
        open_brackets += data[at - 1] == 41
        at -= 1
    return at


@leaf
def _address(data: np.ndarray, start: int, end: int) -> int:
    """An e-mail address, or a domain with or without a path."""
    at = _run(_MAILBOX, data, start, min(end, start + _LONGEST_ADDRESS))
    is_mail = byte_at(data, at, end) == AT
    host = at + 1 if is_mail else start
    limit = min(end, host + _LONGEST_ADDRESS)
    found = start
    at = _run(_NAME, data, host, limit)
    while at > host and byte_at(data, at, limit) in (DOT, 45) and _NAME[byte_at(data, at + 1, limit)]:
        label = at + 1
        at = _run(_NAME, data, label, limit)
        if data[label - 1] == DOT and is_letter(data[label]):
            has_path = at - label <= 3 and data[label] >= 97 and byte_at(data, at, end) == SLASH
            if is_mail or (at - label > 1 and has_path) or among(_DOMAINS, data, label, at):
                found = at
    if found > start and not is_mail and byte_at(data, found, end) == SLASH:
        return _link(data, start, end)
    return found


@inline
def _abbreviation(data: np.ndarray, start: int, dot: int, end: int, later: bool) -> int:
    """`U.S.`, `p.m`, an initial, or a listed word with its full stop."""
    if byte_at(data, dot + 1, end) == DOT:
        return dot
    if decode(data, start, end)[1] < dot:
        is_listed = among(_ABBREVIATIONS, data, start, dot) or (later and among(_LATER_ABBREVIATIONS, data, start, dot))
        return dot + 1 if is_listed else dot
    if class_at(data, start, end) == DIGIT:
        return dot
    at = dot
    while (
        byte_at(data, at, end) == DOT and is_letter(byte_at(data, at + 1, end)) and class_at(data, at + 2, end) > MARK
    ):
        at += 2
    is_initial = class_at(data, start, end) == UPPER and data[start] != 73  # "I." ends a sentence
    is_initial = is_initial or (later and data[start] == 118)  # Roe v. Wade
    return at + 1 if byte_at(data, at, end) == DOT and (at > dot or is_initial) else at


@inline
def _clitic(data: np.ndarray, after_apostrophe: int, end: int) -> int:
    at = _letters(data, after_apostrophe, min(end, after_apostrophe + 8), MARK, False)
    return at if among(_CLITICS, data, after_apostrophe, at) else after_apostrophe


@inline
def _numbered(data: np.ndarray, hyphen: int, end: int) -> int:
    """The short number in `Covid-19` or `MH-370`, but not the year in `mid-2019`."""
    if byte_at(data, hyphen, end) != 45 or not is_letter(data[hyphen - 1]):
        return hyphen
    at = hyphen + 1
    while at < hyphen + (4 if data[hyphen - 1] < 97 else 3) and is_digit(byte_at(data, at, end)):
        at += 1
    point = decode(data, at, end)[0]
    goes_on = char_class(point) <= DIGIT and script_of(point) == SPACED
    goes_on = goes_on or (point < 128 and _IN_NUMBER[point] and is_digit(byte_at(data, at + 1, end)))
    return hyphen if at == hyphen + 1 or goes_on else at


@leaf
def _word_tail(data: np.ndarray, start: int, at: int, end: int, later: bool, previous_end: int) -> int:
    """Go on from the first character after a run of letters and digits."""
    byte = byte_at(data, at, end)
    if byte == COLON and byte_at(data, at + 1, end) == SLASH and byte_at(data, at + 2, end) == SLASH:
        for scheme in range(max(start, at - 5), at - 2):
            if among(_SCHEMES, data, scheme, at):
                return _link(data, start, end) if scheme == start else scheme
    if (byte == AT or _MAILBOX[byte]) and _NAME[byte_at(data, at + 1, end)]:
        if byte == DOT and among(_WWW, data, start, at):
            return _link(data, start, end)
        address = _address(data, start, end)
        if address > at:
            return address
    if byte == DOT and not is_digit(data[at - 1]):
        return _abbreviation(data, start, at, end, later)
    while True:
        point, following = decode(data, at, end)
        next_point = decode(data, following, end)[0]
        after = char_class(next_point)
        if after > DIGIT or (later and script_of(next_point) != SPACED):
            return at
        if later and point == 45:
            return _numbered(data, at, end)
        if is_apostrophe(point):
            if _clitic(data, following, end) > following:
                return at
            if data[at - 1] | 32 == 110 and data[following] | 32 == 116 and class_at(data, following + 1, end) > MARK:
                return at - 1 if at - 1 > start else following + 1  # do|n't
            if later and is_elided(data, start, at, after, previous_end):
                return following
            if later and (at > start + 1 or is_digit(data[start])) and is_suffix(data, at, following, end):
                return at
        elif point == 38:
            if after != UPPER or at - start > 3:  # AT&T
                return at
        elif not (point < 128 and _IN_NUMBER[point] and is_digit(data[at - 1]) and after == DIGIT):
            return at
        at = _letters(data, following, end, MARK, later)


@inline
def _emoticon(data: np.ndarray, start: int, end: int) -> int:
    first, second = byte_at(data, start, end), byte_at(data, start + 1, end)
    at = start
    if _EYES[first]:
        mouth = start + 2 if second == 45 or second == 39 else start + 1
        if _MOUTHS[byte_at(data, mouth, end)]:
            at = mouth + 1
            while at < start + 16 and byte_at(data, at, end) == data[mouth]:
                at += 1
    elif first == 60 and second == 51 or first == 40 and _EYES[second] and byte_at(data, start + 2, end) <= 32:  # <3
        at = start + 2
    elif _FACE_SIDES[first] and second in (95, DOT) and _FACE_SIDES[byte_at(data, start + 2, end)]:  # ^_^
        at = start + 3
    return at if class_at(data, at, end) > DIGIT else start


@inline
def _with_marks(data: np.ndarray, at: int, end: int) -> int:
    """Accents, skin tones and variation selectors, and emoji tied on by a joiner."""
    joined = False
    while True:
        point, following = decode(data, at, end)
        kind = char_class(point)
        if kind != MARK and not (joined and kind == EMOJI):
            return at
        joined = point == JOINER
        at = following


@leaf
def _symbol(data: np.ndarray, start: int, end: int, later: bool, previous_end: int) -> int:
    point, at = decode(data, start, end)
    if point == AT and _NAME[byte_at(data, at, end)]:
        return _run(_NAME, data, at, end)
    if (point == HASH or point == 0xFF03) and class_at(data, at, end) != MARK:
        at = _letters(data, at, end, IDEOGRAPH, False)
        return _numbered(data, at, end) if later else at
    if point == 36 and class_at(data, at, end) == UPPER:  # $AAPL
        return _letters(data, at, end, MARK, later)
    if is_apostrophe(point):
        follows_word = later and previous_end == start and char_class(point_before(data, start)) <= DIGIT
        if follows_word and is_suffix(data, start, at, end):
            return _letters(data, at, end, MARK, later)
        return _clitic(data, at, end)
    if point < 128:
        face = _emoticon(data, start, end)
        if face > start:
            return face
        while _REPEATS[point] and (byte_at(data, at, end) == point or point + byte_at(data, at, end) == 33 + 63):
            at += 1  # ... and ?!
    elif char_class(point) == FLAG and class_at(data, at, end) == FLAG:
        at = decode(data, at, end)[1]
    return _with_marks(data, at, end)


@inline
def token_end(data: np.ndarray, start: int, end: int, first_class: int, tokenizer: int, previous_end: int) -> int:
    """Find where the token at `start` ends. `previous_end` is that of the one before it in the sentence, or -1."""
    later = tokenizer > FIRST_TOKENIZER
    if first_class > DIGIT:
        return _symbol(data, start, end, later, previous_end)
    at = _letters(data, start, end, MARK, later)
    if at == start:
        return script_run(data, start, end)
    return at if byte_at(data, at, end) == 32 else _word_tail(data, start, at, end, later, previous_end)
