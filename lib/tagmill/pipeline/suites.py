"""What the gates expect. Great Expectations is slow to import, so only a gate that runs imports this."""

import math
from collections.abc import Mapping, Sequence

from great_expectations import expectations as gxe
from pyspark.sql import DataFrame

from tagmill.corpus.schema import REQUIRED_COLUMNS
from tagmill.pipeline.gating import between, figures, median
from tagmill.pipeline.normalize import SourceCounts
from tagmill.pipeline.state import Run, Volume
from tagmill.spark.repeats import maybe_repeated
from tagmill.warehouse.corpus import DOCUMENTS, KEY
from tagmill.warehouse.expectations import Suite


def sources_suite(run: Run, sources: Mapping[str, SourceCounts]) -> Suite:
    limits, recent, before = run.config.gates, run.recent(), run.published()
    rows = []
    for name, counts in sources.items():
        # A late file is small, but its day is not.
        documents = max(counts.staged, before[name].documents if name in before else 0)
        is_daily = run.config.sources[name].is_daily
        usual = median([each[name].documents for each in recent if name in each and each[name].is_a_night(is_daily)])
        comparable = documents and usual and usual >= limits.min_sample and not counts.is_backlog
        rows.append(
            {
                "source": name,
                "documents": documents,
                "reject_share": counts.rejects / max(counts.records, 1),
                "failed_files": len(counts.faults) if limits.max_reject_share < 1 else 0,
                "volume": documents / usual if usual and comparable else None,
            }
        )
    expectations = [
        between("reject_share", (0, limits.max_reject_share), "few records are unreadable", "max_reject_share"),
        between(
            "failed_files", (0, 0), "files that gave no document or stopped early", "max_reject_share = 1 allows them"
        ),
        between("documents", (limits.min_documents, math.inf), "each source has enough documents", "min_documents"),
        between("volume", limits.volume, "documents, against the median of recent runs", "volume"),
    ]
    return Suite(
        "sources", figures(run, rows, ["documents", "reject_share", "failed_files", "volume"]), expectations, ["source"]
    )


def documents_suite(documents: DataFrame) -> Suite:
    expectations = [
        gxe.ExpectTableColumnsToMatchSet(
            column_set=sorted(REQUIRED_COLUMNS), exact_match=False, meta={"rule": "the corpus's columns"}
        ),
        *(
            gxe.ExpectColumnValuesToBeOfType(
                column=name, type_=type(DOCUMENTS[name].dataType).__name__, meta={"rule": f"the type of {name}"}
            )
            for name in ("id", "date", "text")
        ),
        *(
            gxe.ExpectColumnValuesToNotBeNull(column=name, meta={"rule": f"each document has its {name}"})
            for name in ("id", "date", "text")
        ),
    ]
    return Suite("documents", documents, expectations, ["file"])


def ids_suite(documents: DataFrame) -> Suite:
    """Expect unique ids. The expectation sorts all its rows, so it is given only those that could fail."""
    unique = gxe.ExpectCompoundColumnsToBeUnique(column_list=KEY, meta={"rule": "ids are unique in a source and day"})
    return Suite("ids", maybe_repeated(documents, KEY) or documents.limit(0), [unique], ["file"])


def mentions_suite(mentions: DataFrame, types: Sequence[str]) -> Suite:
    expectations = [
        gxe.ExpectColumnPairValuesToBeEqual(
            column_A="text", column_B="at_offsets", meta={"rule": "the offsets give back the mention's text"}
        ),
        gxe.ExpectColumnValuesToBeInSet(
            column="type", value_set=list(types), meta={"rule": "types are the model's or the watch list's"}
        ),
        gxe.ExpectColumnValuesToBeBetween(
            column="link_confidence", min_value=0, max_value=1, meta={"rule": "a link's confidence is from 0 to 1"}
        ),
    ]
    return Suite("mentions", mentions, expectations, ["source", "doc_id"])


def rates_suite(run: Run, sources: Mapping[str, Volume]) -> Suite:
    limits, recent = run.config.gates, run.recent()

    def rate(counts: Volume | None) -> float | None:
        return counts.mentions / counts.documents if counts and counts.documents >= limits.min_sample else None

    rows = []
    for name, counts in sources.items():
        now, usual = rate(counts), median([rate(each.get(name)) for each in recent])
        rows.append({"source": name, "mentions_per_document": now / usual if usual and now is not None else None})
    rule = "mentions per document, against the median of recent runs"
    expectations = [between("mentions_per_document", limits.mentions_per_document, rule, "mentions_per_document")]
    return Suite("rates", figures(run, rows, ["mentions_per_document"]), expectations, ["source"])
