import json
import random

import pytest

from tagmill.corpus.documents.formats.json_records import _Reader
from tagmill.corpus.documents.stream import read_documents

USUAL = {
    "id": ["7", 8, 9.0, None, " x ", "1.7E+18"],
    "text": ["Hi", "Cafe\u0301 in ZÃ¼rich", " ", "😀"],
    "created_at": ["2024-03-05T01:02:03.5+01:00", "1851-09-18", 1_700_000_000, None],
    "lang": ["EN", None, 3],
    "author": [" Ana ", "", {"name": "Bo"}],
}
ODD = ['{"text": "Half \\ud83d"}', '{"text": 5}', '{"text": "A", "created_at": "never"}', "", "[1", '{"body": "B"}']


@pytest.mark.parametrize("odd", [None, *ODD])
def test_a_run_of_alike_lines_is_read_as_each_line_would_be(tmp_path, monkeypatch, odd):
    draw = random.Random(0)
    lines = [json.dumps({key: draw.choice(values) for key, values in USUAL.items()}) for _ in range(200)]
    if odd is not None:
        lines[100] = f"{lines[100][:-1]}, {odd[1:]}" if odd.startswith("{") else odd
    (tmp_path / "a.jsonl").write_text("\n".join(lines) + "\n")

    def read():
        return [(batch.documents, batch.rejects, batch.to_arrow().to_pylist()) for batch in read_documents([tmp_path])]

    quick, were_alike = _Reader._read_alike, []
    monkeypatch.setattr(_Reader, "_read_alike", lambda *given: were_alike.append(quick(*given)) or were_alike[-1])
    found = repr(read())
    assert [each is not None for each in were_alike] == [odd is None]
    monkeypatch.setattr(_Reader, "_read_alike", lambda *given: None)
    assert found == repr(read())
