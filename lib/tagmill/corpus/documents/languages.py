"""Languages as their ISO 639-1 codes, however a record spells them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from tagmill.corpus.decoding import normalized
from tagmill.corpus.records import MISSING

# Each code, then its three-letter codes and its names. X writes withdrawn codes, and its own for a post without words.
_SPELLINGS = """
af afr afrikaans, am amh amharic, ar ara arb arabic, az aze azerbaijani, be bel belarusian, bg bul bulgarian,
bn ben bengali, bs bos bosnian, ca cat catalan, cs ces cze czech, cy cym wel welsh, da dan danish,
de deu ger german deutsch, el ell gre greek, en eng english englisch anglais inglés inglese engels,
es spa spanish español, et est estonian, eu eus baq basque, fa fas per persian farsi, fi fin finnish,
fr fra fre french français, ga gle irish, gl glg galician, gu guj gujarati, ha hau hausa, he iw heb hebrew,
hi hin hindi, hr hrv croatian, hu hun hungarian, hy hye arm armenian, id in ind indonesian, is isl ice icelandic,
it ita italian italiano, ja jpn japanese, ka kat geo georgian, kk kaz kazakh, km khm khmer, kn kan kannada,
ko kor korean, lt lit lithuanian, lv lav latvian, mk mkd mac macedonian, ml mal malayalam, mn mon mongolian,
mr mar marathi, ms msa may malay, mt mlt maltese, my mya bur burmese, nb nob, ne nep nepali,
nl nld dut dutch nederlands, nn nno, no nor norwegian, pa pan punjabi, pl pol polish, ps pus pashto,
pt por portuguese português, ro ron rum romanian, ru rus russian, si sin sinhala sinhalese, sk slk slo slovak,
sl slv slovenian slovene, so som somali, sq sqi alb albanian, sr srp serbian, sv swe swedish, sw swa swahili,
ta tam tamil, te tel telugu, th tha thai, tl tgl fil tagalog filipino, tr tur turkish, uk ukr ukrainian, ur urd urdu,
uz uzb uzbek, vi vie vietnamese, yo yor yoruba, zh zho chi cmn chinese chineset, zu zul zulu,
yi ji yid yiddish, und zxx art qam qct qht qme qst
"""
CODES = {name: code for code, *names in map(str.split, _SPELLINGS.split(",")) for name in names}
_WORD = re.compile(r"[a-zà-ÿ]+")


@lru_cache(maxsize=1024)
def language(value: str) -> str | None:
    """The language without its region: en-GB, eng and English are en."""
    value = normalized("NFKC", value).lower().strip()
    match = _WORD.search(value)
    return CODES.get(match[0], match[0]) if match and value not in MISSING else None


def wanted_codes(names: Iterable[str]) -> set[str]:
    """Give the codes that a filter for these languages keeps. Norwegian is detected, and often stated, as `no`."""
    codes = {"und", *filter(None, map(language, names))}
    return codes | {"no"} if codes & {"nb", "nn"} else codes
