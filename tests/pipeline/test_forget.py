"""Forgetting, through the command line."""

import pyarrow.dataset

from tagmill.cli.main import main


def test_an_id_that_several_documents_share_forgets_only_the_one_that_is_meant(spark, tmp_path, capsys):
    conf, corpus = tmp_path / "tagmill.toml", tmp_path / "out" / "corpus"
    conf.write_text('[sources.documents]\npaths = "raw"')
    days = {"a": "2025-03-01", "b": "2025-03-01", "c": "2025-03-02", "d": "2025-03-03"}
    for name, day in days.items():
        (tmp_path / f"{name}.csv").write_text(f"id,text,date\n1,{name} one,{day}\n2,{name} two,{day}\n")

    def normalize(*names):
        assert main(["normalize", *(str(tmp_path / f"{name}.csv") for name in names), "--out", str(corpus)]) == 0
        rows = pyarrow.dataset.dataset(corpus).to_table().to_pylist()
        assert len(rows) == len({row["text"] for row in rows})
        return {row["text"]: row["id"] for row in rows}

    ids = normalize("a", "b", "c")
    assert (ids["a one"], ids["b one"][:2], ids["c one"]) == ("1", "1~", "1")

    assert main(["forget", "1", "--conf", str(conf)]) == 2
    assert "documents on 2025-03-01, documents on 2025-03-02. Say which with --date" in capsys.readouterr().err
    assert main(["forget", "1", ids["b two"], "--date", "2025-03-01", "--conf", str(conf)]) == 0
    assert "Documents removed: 2." in capsys.readouterr().out

    del ids["a one"], ids["b two"]
    assert normalize("b", "d", "a") == ids | {"d one": "1", "d two": "2"}


def test_retweets_that_give_no_id_go_with_their_post_and_stay_out(spark, tmp_path):
    conf, corpus = tmp_path / "tagmill.toml", tmp_path / "out" / "corpus"
    conf.write_text('[sources.documents]\npaths = "raw"')
    post = "A long post of which the collector has kept only the beginning in some of its retweets"
    texts = [post, f"RT @ana: {post}", f"RT @ana: {post[:70]}…", "RT @ana: A long post", f"I agree: {post}"]

    def normalize(name, rows):
        (tmp_path / name).write_text("id,text\n" + "".join(f"{name}{at},{text}\n" for at, text in enumerate(rows)))
        assert main(["normalize", str(tmp_path / name), "--out", str(corpus), "--format", "csv"]) == 0

    normalize("a", texts)
    assert main(["forget", "a0", "--conf", str(conf)]) == 0
    normalize("b", [f"RT @ana: {post}"])
    assert sorted(pyarrow.dataset.dataset(corpus).to_table()["id"].to_pylist()) == ["a3", "a4"]
