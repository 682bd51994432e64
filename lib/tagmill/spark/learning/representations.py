"""Learn word representations from a corpus: Brown clusters, word2vec vectors and rates of capitalisation."""

import logging
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark.ml.feature import Word2Vec
from pyspark.ml.functions import vector_to_array
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.errors import TagmillError
from tagmill.lexicon.brown import Bigrams, brown_clusters
from tagmill.lexicon.usage import USAGE, word_usage
from tagmill.spark.versions import cached, from_arrow, from_arrow_schema, to_arrow

log = logging.getLogger(__name__)

# The driver holds these, whatever the size of the corpus.
MOST_WORDS = 400_000
MOST_BIGRAMS = 30_000_000

_EDGE = ""  # Before and after each sentence.
_PASSES = 5
_TOKENS_A_PARTITION = 20_000_000  # MLlib averages its partitions' vectors, which blurs them when each has seen little.


def sentence_words(corpus: DataFrame) -> DataFrame:
    """Split the texts into sentences, with the columns of USAGE. A repeated text, such as a retweet, counts once."""

    def split(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        return (word_usage(batch["text"]) for batch in batches)

    return corpus.select("text").distinct().mapInArrow(split, from_arrow_schema(USAGE))


def capital_rates(sentences: DataFrame, min_count: int) -> pa.Table:
    """Return [word, count, rate]: the share of a word's uses that are capitalised, leaving out sentences' starts."""
    uses = sentences.select(F.inline(F.arrays_zip("words", "capitalised"))).where(F.col("capitalised").isNotNull())
    rates = uses.groupBy(F.col("words").alias("word")).agg(
        F.count("*").alias("count"), (F.count_if("capitalised") / F.count("*")).alias("rate")
    )
    return _commonest(rates, min_count)


def word_clusters(sentences: DataFrame, clusters: int, min_count: int) -> pa.Table:
    """Return Brown clusters as [word, count, bits]. Spark counts words and bigrams, and the driver clusters them."""
    vocabulary = _vocabulary(sentences, min_count)
    # The sentence's edge is clustered as the first word, because what opens or closes a sentence is telling.
    words = [_EDGE, *vocabulary["word"].to_pylist()]
    sizes = np.append(sentences.count(), vocabulary["count"])
    paths = brown_clusters(sizes, count_bigrams(sentences, words), clusters)
    return vocabulary.append_column("bits", pa.array(paths[1:]))


def count_bigrams(sentences: DataFrame, words: list[str], most: int = MOST_BIGRAMS) -> Bigrams:
    """Count the bigrams of `words`, by their places in it. Beyond `most` pairs, the rarest are left out."""
    numbers = from_arrow(sentences.sparkSession, pa.table({"word": words, "number": np.arange(len(words))}))
    sides = F.array_prepend("words", _EDGE).alias("first"), F.array_append("words", _EDGE).alias("second")
    pairs = sentences.select(F.inline(F.arrays_zip(*sides)))
    for side in ("first", "second"):
        pairs = pairs.join(F.broadcast(numbers), F.col(side) == F.col("word"))
        pairs = pairs.withColumn(side, F.col("number").cast("int")).drop("word", "number")
    with cached(pairs.groupBy("first", "second").count()) as counts:
        cut, kept = 0, 0
        for count, distinct in sorted(counts.groupBy("count").agg(F.count("*")).collect(), reverse=True):
            if (kept := kept + distinct) > most:
                cut = count
                log.info("Pairs of words seen %d times or fewer are left out, to fit the driver's memory.", cut)
                break
        found = to_arrow(counts.where(F.col("count") > cut))
    return Bigrams(*(column.to_numpy() for column in found.columns))


def word_vectors(sentences: DataFrame, dimensions: int, min_count: int, seed: int) -> pa.Table:
    """Train MLlib's skip-gram, and return [word, count, vector]."""
    vocabulary = _vocabulary(sentences, min_count)
    counts = vocabulary["count"].to_numpy()
    partitions = int(counts.sum()) // _TOKENS_A_PARTITION + 1
    # A seeded shuffle: the result then depends on neither the order of the files nor the number of cores.
    order = F.xxhash64(F.lit(seed), "words")
    shuffled = sentences.select("words").repartition(partitions, order).sortWithinPartitions(order)
    # A narrow window makes vectors tell a word's kind rather than its topic.
    learner = Word2Vec(vectorSize=dimensions, windowSize=2, maxIter=_PASSES, seed=seed, inputCol="words")
    model = learner.setMinCount(int(counts[-1])).setNumPartitions(partitions).fit(shuffled)
    found = to_arrow(model.getVectors().select("word", vector_to_array(F.col("vector"), "float32").alias("vector")))
    row = {word: at for at, word in enumerate(found["word"].to_pylist())}
    return vocabulary.append_column("vector", found["vector"].take([row[w] for w in vocabulary["word"].to_pylist()]))


def _vocabulary(sentences: DataFrame, min_count: int) -> pa.Table:
    return _commonest(sentences.select(F.explode("words").alias("word")).groupBy("word").count(), min_count)


def _commonest(counts: DataFrame, min_count: int) -> pa.Table:
    # The files are split at white space, and some readers take control characters for it.
    is_writable = F.col("word").rlike(r"^[^\p{Z}\p{Cc}]+\z")
    common = counts.where((F.col("count") >= min_count) & is_writable)
    found = to_arrow(common.orderBy(F.desc("count"), "word").limit(MOST_WORDS))
    if not found.num_rows:
        raise TagmillError(f"No word occurs {min_count} or more times. Give more text, or a lower --min-count.")
    return found
