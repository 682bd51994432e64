import pytest

from tagmill.adapt.triggers import TriggerIndex, match_lists, read_triggers
from tagmill.errors import TagmillError
from tagmill.text.tokens import as_strings, tokenize


def test_words_are_counted_in_any_case_and_with_or_without_a_full_stop():
    tokens = tokenize(as_strings(["Mr. Lee and MR Fox left the City", None, "city citys #city"]))
    counts = TriggerIndex(read_triggers()).count(tokens)
    assert counts.words == {("PER", "mr"): 2, ("LOC", "city"): 2}
    assert counts.tokens == 11


def test_plain_lists_are_named_by_their_files_and_keep_single_words(tmp_path):
    (tmp_path / "person.txt").write_text("Abbess\nprime minister\n")
    (tmp_path / "product.lst").write_text("phone\n")
    assert read_triggers([str(tmp_path)]) == {"PER": ["abbess"], "product": ["phone"]}
    assert {"abbess", "mayor"} <= set(read_triggers(["default", str(tmp_path)])["PER"])


def test_gate_gives_its_key_words_but_not_its_names(tmp_path):
    lists = {"title.lst:title:male": "Sir", "key.lst:loc_key:post": "Caves", "city.lst:location:city": "Paris"}
    for line, word in lists.items():
        (tmp_path / line.split(":")[0]).write_text(word)
    (tmp_path / "lists.def").write_text("\n".join(lists))
    assert read_triggers([str(tmp_path / "lists.def")]) == {"LOC": ["caves"], "PER": ["sir"]}


def test_lists_with_no_single_word_are_refused(tmp_path):
    (tmp_path / "PER.txt").write_text("prime minister\n")
    with pytest.raises(TagmillError, match="no trigger words"):
        read_triggers([str(tmp_path)])


def test_a_type_takes_the_list_of_its_own_name_before_a_synonym():
    matches = match_lists(["PER", "ORG", "company"], ["person", "Company", "group", "movie"])
    assert matches == {"person": "PER", "Company": "company", "group": "ORG"}
