import csv
import io
import json
import random
import re
import zlib
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pytest

from tagmill.cli.main import main
from tagmill.corpus.labelled.formats import LABELLED_FORMATS
from tagmill.corpus.labelled.reading import read_labelled
from tagmill.errors import TagmillError
from tests.corpus.documents.test_containers import tarred_gz, zipped

TEXT = "🙂 Zoë Berg left Oslo"
SPANS = [[2, 10, "PER"], [16, 20, "LOC"]]
NAMES = [("Zoë Berg", "PER"), ("Oslo", "LOC")]
PAIR = [TEXT, {"entities": SPANS}]
ANN = "T1\tPER 2 10\tZoë Berg\nT2\tLOC 16 20\tOslo\n"
TAGS = ["O", "B-PER", "I-PER", "O", "B-LOC"]
NAMED_ENTITY = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value"
POS = "#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue|coarseValue"
REGIONS = [{"start": start, "end": end, "text": TEXT[start:end], "labels": [kind]} for start, end, kind in SPANS]


def webanno(header, *cells):
    rows = zip(("0-2", "3-6", "7-11", "12-16", "17-21"), TEXT.split(), cells, strict=True)
    body = "".join(f"1-{at}\t{span}\t{word}\t{own}\t\n" for at, (span, word, own) in enumerate(rows, 1))
    return f"#FORMAT=WebAnno TSV 3.3\n{header}\n\n\n#Text={TEXT}\n{body}"


def table(*rows, delimiter=","):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(rows)
    return out.getvalue()


def conll(form, above=""):
    return above + "".join(form.format(word, tag) + "\n" for word, tag in zip(TEXT.split(), TAGS, strict=True))


def arrow_stream():
    features = {"ner_tags": {"feature": {"names": ["O", "B-PER", "I-PER", "B-LOC"]}}}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    rows = pa.table({"tokens": [TEXT.split()], "ner_tags": [[0, 1, 2, 0, 3]]}, metadata=metadata)
    with pa.ipc.new_stream(saved := io.BytesIO(), rows.schema) as writer:
        writer.write_table(rows)
    return saved.getvalue()


def docbin():
    """The numbers are spaCy's own for these strings. The second document's entities were never set."""
    ids = {
        "": 0,
        "🙂": 3101843886198765765,
        "Zoë": 16948573035762911534,
        "Berg": 13665851819830813954,
        "left": 4003250512168697582,
        "Oslo": 1996156042329551921,
        "PER": 4317129024397789502,
        "LOC": 385,
        "mark": 423,
        "Überraschungsei": 6843659349547751054,
    }
    rows = [
        [ids[word], {"B": 3, "I": 1, "O": 2}[tag[0]], ids[tag[2:]]]
        for word, tag in zip(TEXT.split(), TAGS, strict=True)
    ]
    stored = {"attrs": [65, 77, 78], "tokens": np.array([*rows, [ids["mark"], 0, 0]], "<u8").tobytes()}
    stored |= {"spaces": bytes([1, 1, 1, 1, 0, 0]), "lengths": np.array([5, 1], "<i4").tobytes(), "strings": list(ids)}
    return zlib.compress(msgspec.msgpack.encode(stored))


OBJECTS = [{"start": start, "end": end, "label": kind} for start, end, kind in SPANS]
PASS = {"text": TEXT, "_input_hash": 1, "answer": "accept"}
SAMPLES = {
    "WikiANN": {"a": conll("nb:{}\t{}")},
    "WikiNER": {"a": "\n" + conll("{}|NN|{}").replace("\n", " ") + "\n\nor|CC|O |||O\n"},
    "a column of filler": {"a": conll("{} X B-X {}")},
    "a digit for O": {"a": "a 0\nb 0\n\n" + conll("{} {}").replace(" O\n", " 0\n").replace("B-", "").replace("I-", "")},
    "Prodigy's passes": {
        "a": json.dumps(
            [PASS | {"spans": spans} for spans in ([OBJECTS[0] | {"label": "ORG"}], OBJECTS[1:], OBJECTS[:1])]
        )
    },
    "Argilla": {
        "a": json.dumps(
            [
                {"fields": {"body": TEXT}, "responses": {"q": [{"value": OBJECTS}, {"value": [], "status": "draft"}]}},
                {"fields": {"body": TEXT}, "responses": {}, "suggestions": {"q": {"value": OBJECTS}}},
            ]
        )
    },
    "flat Argilla": {"a": json.dumps({"text": TEXT, "q.responses": [OBJECTS], "topic.responses": [["travel"]]})},
    "Argilla 1": {"a": json.dumps({"text": TEXT, "tokens": TEXT.split(), "prediction": [], "annotation": OBJECTS})},
    "other names": {
        "a": json.dumps({"doc_text": TEXT, "entities": [{"span": each[:2], "type": each[2]} for each in SPANS]})
    },
    "save_to_disk": {"data-0.arrow": arrow_stream(), "state.json": "{}", "dataset_info.json": '{"features": {}}'},
    "DocBin": {"a": docbin()},
    "brat in a tar": {"a": tarred_gz({"README": b"Read me first", "x/a.ann": ANN.encode(), "x/a.txt": TEXT.encode()})},
    "CoNLL in a zip": {"a": zipped({"LICENCE": b"Free to use", "train.txt": conll("{} {}")})},
    "pairs": {"a": json.dumps([PAIR], indent=1)},
    "pairs on lines": {"a": json.dumps(PAIR) + "\n\n"},
    "one pair": {"a": json.dumps(PAIR, indent=1)},
    "pairs with groups": {"a": json.dumps([["Hello", {}], [TEXT, {"spans": {"sc": SPANS}}]])},
    "pairs of lists": {"a": json.dumps([[TEXT, SPANS]])},
    "pairs in Python": {"a": f"TRAIN_DATA = [\n    {(TEXT, {'entities': list(map(tuple, SPANS))})!r},\n]\n"},
    "NER Annotator": {"a": json.dumps({"classes": ["PER", "LOC"], "annotations": [None, PAIR]})},
    "brat": {"a.txt": TEXT, "a.ann": ANN, "annotation.conf": "[entities]\nPER\n"},
    "brat with more": {
        "a.txt": TEXT,
        "a.ann": "\ufeff" + ANN.replace("\n", "\r\n") + "T3\tMove 11 15\tleft\nE1\tMove:T3 Who:T1\nR1\tIn A:T1 B:T2\n"
        "#1\tAnnotatorNotes T1\ta singer\nA1\tPast E1\nN1\tReference T2 Wikidata:Q585\tOslo\n*\tAlias T1 T2\n",
    },
    "brat in fragments": {"a.txt": TEXT, "a.ann": ANN.replace("2 10", "2 5;6 10")},
    "brat with a mark": {"a.txt": "\ufeff" + TEXT, "a.ann": "T1\tPER 3 11\tZoë Berg\nT2\tLOC 17 21\tOslo\n"},
    "WebAnno": {"a": webanno(NAMED_ENTITY, "_\t_", "*[1]\tPER[1]", "*[1]\tPER[1]", "_\t_", "Q585\tLOC")},
    "WebAnno with layers": {
        "a": webanno(
            f"{POS}\n{NAMED_ENTITY}\n#T_RL=webanno.custom.Relation|kind|BT_x",
            *(f"NN\tNOUN\t*\t{own}\t_\t_" for own in ("_", "PER[1]", "PER[1]|LOC[2]", "*", "LOC")),
        )
    },
    "WebAnno's own layer": {
        "a": webanno(
            "#T_SP=webanno.custom.Span|note|label", *(f"*\t{own}" for own in ["_", "PER[7]", "PER[7]", "_", "LOC"])
        )
    },
    "Label Studio's CSV": {"a": table(["id", "text", "label"], [1, TEXT, json.dumps(REGIONS)])},
    "old Label Studio": {
        "a": json.dumps({"data": {"text": TEXT}, "completions": [{"result": [{"value": each} for each in REGIONS]}]})
    },
    "lists in cells": {"a": table(["tokens", "ner_tags"], [TEXT.split(), TAGS], delimiter="\t")},
    "WebAnno 2": {"a": conll("1-1\t{}\t{}\t", f" # webanno.custom.Name | value\n\n#id=1\n#text={TEXT}\n")},
    "an id above": {"a": conll("{}\t{}", "IMGID:17\n")},
    "named numbers": {
        "a": json.dumps({"tokens": TEXT.split(), "tags": [3, 0, 1, 3, 2]}),
        "label.json": json.dumps({"B-PER": 0, "I-PER": 1, "B-LOC": 2, "O": 3}),
    },
    "listed numbers": {
        "a": json.dumps({"tokens": TEXT.split(), "tags": [0, 1, 2, 0, 3]}),
        "labels.json": json.dumps(["O", "B-PER", "I-PER", "B-LOC"]),
    },
    "DocRED": {
        "a": json.dumps(
            {
                "vertexSet": [
                    [{"sent_id": 0, "pos": [4, 5], "type": "LOC"}],
                    [{"sent_id": 0, "pos": [1, 3], "type": "PER"}, {"sent_id": 0, "pos": [2, 3], "type": "PER"}],
                ],
                "sents": [TEXT.split()],
            }
        )
    },
}


def names_in(*paths):
    return [
        (" ".join(row["tokens"][span["start"] : span["end"]]), span["type"])
        for row in read_labelled(paths).to_pylist()
        for span in row["spans"]
    ]


@pytest.mark.parametrize("files", SAMPLES.values(), ids=SAMPLES)
def test_every_format_is_read_and_check_agrees(files, write, tmp_path, capsys):
    paths = [write(content, name) for name, content in files.items()]
    assert names_in(tmp_path) == names_in(paths[0]) == NAMES
    assert main(["check", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "2 entities: PER 1, LOC 1" in said and "raw text" not in said


@pytest.mark.parametrize(
    "content",
    [
        "text,sentiment\n" + "I love this place so much,positive\nNever again in my life,negative\n" * 9,
        "id\ttext\tlang\n" + "".join(f"e-{n}\tBack in Oslo for the week\ten\n" for n in range(20)),
        json.dumps({"text": "Back in Oslo", "labels": ["travel"]}),
        '["Back in Oslo", "Off to Lima"]',
        "Rain in London\nSnow in Oslo\n",
    ],
)
def test_what_check_calls_raw_cannot_be_trained_on(content, write, capsys):
    path = write(content)
    main(["check", str(path)])
    assert "entities" not in capsys.readouterr().out
    with pytest.raises(TagmillError):
        read_labelled([path])


def test_a_folder_of_brat_documents_is_one_corpus(write, tmp_path, capsys):
    for name, annotations in {"a": ANN, "b": ANN, "c": ""}.items():
        write(TEXT, f"{name}.txt")
        write(annotations, f"{name}.ann")
    assert names_in(tmp_path / "*.ann") == names_in(tmp_path / "*.txt") == NAMES * 2
    assert main(["check", str(tmp_path)]) == 0
    assert "(3 files)\n  brat\n  3 sentences, 15 tokens, 3 documents" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.ann": ANN}, "a.ann is half of a brat document"),
        ({"a.txt": TEXT, "a.ann": ANN + "PER Zoë\n"}, "a.ann, line 3: 'PER Zoë' is not an annotation"),
        ({"a.txt": TEXT, "a.ann": ANN.replace("Oslo", "Lima")}, "a.ann, line 2: .*quotes 'Lima' but covers 'Oslo'"),
        ({"a": webanno(NAMED_ENTITY, *["_\t_"] * 5) + "1-6\tx\n"}, "line 11: expected a token's number"),
        ({"a": json.dumps([PAIR, [TEXT]])}, "pair 2: .* is not a text with its"),
        ({"a": table(["tokens", "tags"], [["a"], ["O"]], ["['a' 'b']", "[0 1]"])}, "line 3: .*numpy"),
        ({"a": b"PK\x03\x04"}, "zip archive"),
        ({"a": zipped({"a.txt": b"Just prose"})}, "none of its files looks like labelled data"),
        ({"a.spacy": b"x\x9c"}, "DocBin"),
    ],
)
def test_faults_are_named(files, message, write, tmp_path):
    for name, content in files.items():
        write(content, name)
    with pytest.raises(TagmillError, match=message):
        read_labelled([tmp_path])


def test_the_number_after_each_chinese_character_is_dropped(labelled):
    rows = "去0 O\n上0 B-LOC\n海1 I-LOC\n10 O\n"
    assert labelled(rows) == [("去 上 海 1", [("上 海", "LOC")])]
    assert labelled("A0 B-ORG\nB1 O\n")[0][1] == [("A0", "ORG")]


def test_a_few_broken_labels_in_a_large_file_are_mended_with_a_warning(labelled, caplog):
    broken = "Lima -LOC\nor -\nso\n"
    assert labelled((conll("{} {}") + "\n") * 400 + broken)[-1] == ("Lima or so", [("Lima", "LOC")])
    assert "line 2401" in caplog.text and "3 in all" in caplog.text
    with pytest.raises(TagmillError, match="line 61: the token 'Lima' has the label '-LOC'"):
        labelled((conll("{} {}") + "\n") * 10 + broken)


def test_webanno_parts_of_tokens_escapes_and_gaps(labelled):
    rows = [
        "1-1\t0-11\t🙂anti-Oslo\t_",
        "1-1.1\t7-11\tOslo\tgeo\\_loc",
        "1-2\t12-15\tKim\tPER[1]",
        "1-3\t15-16\t-\tPER[1]",
    ]
    rows += ["1-4\t16-18\tun\tPER[1]", "1-5\t19-20\t\\;\t_", "1-6\t21-24\tAna\tPER", "1-7\t25-27\tBo\tPER"]
    assert labelled("\n".join(["#FORMAT=WebAnno TSV 3.2", "#T_SP=webanno.custom.Name|kind", "", *rows])) == [
        ("🙂 anti - Oslo Kim - un ; Ana Bo", [("Oslo", "geo_loc"), ("Kim - un", "PER"), ("Ana", "PER"), ("Bo", "PER")])
    ]


@pytest.mark.parametrize("form", ["{} -X- _ {}", "{} {}", "{}\t{}"])
def test_labels_with_spaces(labelled, form):
    content = conll(form).replace("PER", "Person of Note").replace("LOC", "Site B")
    assert labelled(content)[0][1] == [("Zoë Berg", "Person of Note"), ("Oslo", "Site B")]


def test_label_studios_label_is_all_that_follows_its_marks(labelled):
    assert labelled("Ana -X- _ B-Group O\nzinc -X- _ B-Vitamin B-12\n")[0][1] == [
        ("Ana", "Group O"),
        ("zinc", "Vitamin B-12"),
    ]


def test_half_an_emoji_in_a_labels_name_is_replaced(write, labelled):
    write('["O", "B-X\\ud800"]', "label.json")
    assert labelled('{"tokens": ["Ana"], "tags": [1]}')[0][1][0][1].encode().startswith(b"X")


def test_placeholders_become_what_they_stand_for(labelled):
    record = {"tokens": ["{@Zoë Berg@}", "{{USERNAME}}", "{{URL}}"], "tags": ["B-PER", "O", "O"]}
    assert labelled(json.dumps(record)) == [("Zoë Berg @user http://url", [("Zoë Berg", "PER")])]


def damaged(data, rng):
    """A few cuts, copies and swaps, with the characters that the formats are made of."""
    marks = [*(mark.encode() for mark in "\t\n\r ,;|\"'[]{}()#-_*:.\\09🙂"), b"\xff", b"\0", b"null", b"-1", b"1e999"]
    marks += [b"\\ud800", b"[]", b"{}", b"true", b"1.5", b'""', b"9" * 30]
    for _ in range(rng.randrange(1, 4)):
        pieces = re.findall(rb'"\w*"|\w+|\W', data) or [b""]
        at, other = rng.randrange(len(pieces)), rng.choice(pieces)
        pieces[at : at + rng.choice([0, 1, 1, 1, 3, 50])] = [rng.choice([b"", other, *rng.choices(marks, k=2)])]
        data = b"".join(pieces)
    return data


def read_or_refuse(folder, rng):
    files = {
        name: content.encode() if isinstance(content, str) else content
        for name, content in rng.choice(list(SAMPLES.values())).items()
    }
    chosen = rng.choice(list(files))
    for name, data in files.items():
        (folder / name).write_bytes(damaged(data, rng) if name == chosen else data)
    try:
        rows = read_labelled([folder]).to_pylist()
    except TagmillError:
        rows = []
    assert main(["check", str(folder)]) in ((0,) if rows else (0, 2))
    for row in rows:
        bounds = [0, *(span[side] for span in row["spans"] for side in ("start", "end")), len(row["tokens"])]
        assert bounds == sorted(bounds)
    for name in files:
        (folder / name).unlink()


def test_damaged_files_give_sound_sentences_or_a_clear_error(tmp_path):
    rng = random.Random(0)
    for _ in range(200):
        read_or_refuse(tmp_path, rng)


def test_the_manual_names_every_format():
    page = (Path(__file__).parents[3] / "docs" / "labelled-data.md").read_text("utf-8")
    assert [name for name in LABELLED_FORMATS if f"`{name}`" not in page] == []
