"""The represent stage: learn clusters, vectors or capitals from a corpus, and write the file that training reads."""

from pyspark.sql import DataFrame, SparkSession

from tagmill.errors import TagmillError
from tagmill.lexicon.settings import DEFAULT_SIZES, RepresentSettings
from tagmill.spark import files
from tagmill.spark.learning.representations import capital_rates, sentence_words, word_clusters, word_vectors
from tagmill.spark.versions import cached


def represent_corpus(spark: SparkSession, corpus: DataFrame, out: str, settings: RepresentSettings) -> int:
    """Write or replace the file `out`, whole or not at all. Returns the number of words in it."""
    is_file = [each.path for each in files.list_files(spark, out)] == [files.qualify(spark, out)]
    if files.exists(spark, out) and not is_file:
        raise TagmillError(f"{out} is a folder. Give the name of a file, such as {out}/{settings.kind}.txt.")
    with cached(sentence_words(corpus)) as sentences:
        header, lines = _lines(sentences, settings)
    files.write_bytes(spark, out, (header + "".join(lines)).encode())
    return len(lines)


def _lines(sentences: DataFrame, settings: RepresentSettings) -> tuple[str, list[str]]:
    if settings.kind == "capitals":
        rows = capital_rates(sentences, settings.min_count).to_pylist()
        return "", [f"{row['word']}\t{row['rate']:.3f}\t{row['count']}\n" for row in rows]
    size = settings.size or DEFAULT_SIZES[settings.kind]
    if settings.kind == "clusters":
        rows = sorted(word_clusters(sentences, size, settings.min_count).to_pylist(), key=lambda row: row["bits"])
        return "", [f"{row['bits']}\t{row['word']}\t{row['count']}\n" for row in rows]
    found = word_vectors(sentences, size, settings.min_count, settings.seed)
    line = "%s" + " %.5g" * size + "\n"
    pairs = zip(found["word"], found["vector"], strict=True)
    return f"{found.num_rows} {size}\n", [line % (word.as_py(), *vector.as_py()) for word, vector in pairs]
