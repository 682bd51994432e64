import random
import unicodedata

from tagmill.corpus.decoding import normalized


def test_long_runs_of_marks_are_normalised_as_unicode_says():
    generator = random.Random(0)
    marks = "\u0301\u0323\u0328\u0344\u0f73\u0f74\u05b0\u3099\uff9e\u2260\u093e"
    for _ in range(100):
        text = "".join(generator.choices(marks + "e\u304b", [60] * len(marks) + [1, 1], k=600))
        assert [normalized(form, text) for form in ("NFC", "NFKC")] == [
            unicodedata.normalize(form, text) for form in ("NFC", "NFKC")
        ]


def test_no_long_run_of_marks_is_left_for_the_library_to_sort(monkeypatch):
    given, normalize = [], unicodedata.normalize
    monkeypatch.setattr(unicodedata, "normalize", lambda form, text: given.append(text) or normalize(form, text))
    marks = [each for each in map(chr, range(0x20000)) if unicodedata.combining(normalize("NFKD", each)[0])]
    normalized("NFKC", "a" + "".join(marks))
    classes = list(map(unicodedata.combining, given[-1]))
    assert classes == sorted(classes)
