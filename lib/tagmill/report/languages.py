"""How many documents each language has."""

from collections import Counter

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tagmill.corpus.documents.languages import language


def count_languages(corpus: DataFrame) -> dict[str, int]:
    """Count by the language that a record states, or else by the detected one. The commonest comes first."""
    counts = Counter[str]()
    for code, count in corpus.groupBy(F.coalesce("lang", "detected_lang")).count().collect():
        counts[language(code or "") or "und"] += count  # Earlier releases stored a code as it was spelt.
    return dict(sorted(counts.items(), key=lambda pair: (-pair[1], pair[0])))
