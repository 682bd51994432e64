import copy
from xml.etree import ElementTree

from tagmill.model.highlight import TaggedText
from tagmill.model.tagger import Entity


def test_a_notebook_shows_markup_in_a_text_as_text():
    text, entities = "<script>x</script> & <b>Ana", [Entity("<b>Ana", '"><i>', 21, 27, 0.9)]
    tagged = TaggedText(entities, text)
    page = ElementTree.fromstring(copy.deepcopy(tagged)._repr_html_())
    assert [element.tag for element in page.iter()] == ["div", "mark", "small"]
    assert list(page.itertext()) == ["<script>x</script> & ", "<b>Ana", '"><i>']
    assert tagged == entities and repr(tagged) == repr(entities)
