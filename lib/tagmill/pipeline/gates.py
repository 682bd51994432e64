"""The two quality gates. One guards the corpus and the other the entity tables."""

import dataclasses
import logging
import math
import statistics
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from great_expectations import expectations as gxe
from pyspark.sql import DataFrame

from tagmill.errors import TagmillError
from tagmill.pipeline.state import PUBLISHED, Run
from tagmill.pipeline.tag import staged_mentions
from tagmill.spark import files
from tagmill.warehouse.corpus import DOCUMENTS
from tagmill.warehouse.expectations import Outcome, Suite, validate

log = logging.getLogger(__name__)


def gate_corpus(run: Run) -> None:
    """Check the staged documents and, if they pass, add them to the corpus."""
    sources = run.note("normalize")["sources"]
    _require_staged(run, "normalize")
    run.drop_notes("gate_corpus")
    suites = [_sources_suite(run, sources)]
    documents = None
    if days := run.days():
        # With no schema given, so that the gate sees the one that was written.
        documents = run.spark.read.parquet(files.escape_glob(run.staged("documents")))
        suites.append(_documents_suite(documents))
    outcomes = _enforce(run, "corpus", suites, [each for source in sources.values() for each in source["some_rejects"]])
    if documents is not None:
        with run.corpus.lock():
            run.corpus.add(run.corpus.without_forgotten(documents), days)
    run.write_note("gate_corpus", {"outcomes": outcomes})


def gate_mentions(run: Run) -> None:
    tagged = run.note("tag")
    _require_staged(run, "tag")
    run.drop_notes("gate_mentions")
    suites = [_mentions_suite(staged_mentions(run), tagged["types"]), _rates_suite(run, tagged["sources"])]
    run.write_note("gate_mentions", {"outcomes": _enforce(run, "mentions", suites)})


def _require_staged(run: Run, stage: str) -> None:
    if run.has_note("publish"):
        raise TagmillError(f"{run.folder} is published, and its staged rows are gone. Start again from {stage}.")


def _sources_suite(run: Run, sources: dict[str, dict[str, Any]]) -> Suite:
    limits, recent = run.config.gates, run.recent()
    before = run.note(PUBLISHED) if run.has_note(PUBLISHED) else {}
    rows = []
    for name, counts in sources.items():
        # A late file is small, but its day is not.
        documents = max(counts["staged"], before.get(name, {}).get("documents", 0))
        usual = _median([each[name]["documents"] for each in recent if name in each])
        comparable = documents and usual and usual >= limits.min_sample
        rows.append(
            {
                "source": name,
                "documents": documents,
                "reject_share": counts["rejects"] / max(counts["records"], 1),
                "volume": documents / usual if usual and comparable else None,
            }
        )
    expectations = [
        _between("reject_share", (0, limits.max_reject_share), "few records are unreadable", "max_reject_share"),
        _between("documents", (limits.min_documents, math.inf), "each source has enough documents", "min_documents"),
        _between("volume", limits.volume, "documents, against the median of recent runs", "volume"),
    ]
    return Suite("sources", _figures(run, rows, ["documents", "reject_share", "volume"]), expectations, ["source"])


def _documents_suite(documents: DataFrame) -> Suite:
    expectations = [
        gxe.ExpectTableColumnsToMatchSet(column_set=DOCUMENTS.names, meta={"rule": "the corpus's columns"}),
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
        gxe.ExpectCompoundColumnsToBeUnique(column_list=["source", "id"], meta={"rule": "ids are unique in a source"}),
    ]
    return Suite("documents", documents, expectations, ["file"])


def _mentions_suite(mentions: DataFrame, types: Sequence[str]) -> Suite:
    expectations = [
        gxe.ExpectColumnPairValuesToBeEqual(
            column_A="text", column_B="at_offsets", meta={"rule": "the offsets give back the mention's text"}
        ),
        gxe.ExpectColumnValuesToBeInSet(column="type", value_set=list(types), meta={"rule": "types are the model's"}),
    ]
    return Suite("mentions", mentions, expectations, ["source", "doc_id"])


def _rates_suite(run: Run, sources: dict[str, dict[str, int]]) -> Suite:
    limits, recent = run.config.gates, run.recent()

    def rate(counts: dict[str, int] | None) -> float | None:
        return counts["mentions"] / counts["documents"] if counts and counts["documents"] >= limits.min_sample else None

    rows = []
    for name, counts in sources.items():
        now, usual = rate(counts), _median([rate(each.get(name)) for each in recent])
        rows.append({"source": name, "mentions_per_document": now / usual if usual and now is not None else None})
    rule = "mentions per document, against the median of recent runs"
    expectations = [_between("mentions_per_document", limits.mentions_per_document, rule, "mentions_per_document")]
    return Suite("rates", _figures(run, rows, ["mentions_per_document"]), expectations, ["source"])


def _between(column: str, bounds: tuple[float, float], rule: str, key: str) -> gxe.ExpectColumnValuesToBeBetween:
    """A null passes: it stands for a figure that has nothing to be compared with."""
    lowest, highest = bounds
    return gxe.ExpectColumnValuesToBeBetween(
        column=column,
        min_value=lowest,
        max_value=None if math.isinf(highest) else highest,
        meta={"rule": f"{rule}: from {lowest:g} to {highest:g} (gates.{key})"},
    )


def _figures(run: Run, rows: list[dict[str, Any]], columns: Sequence[str]) -> DataFrame:
    schema = pa.schema([("source", pa.string()), *((name, pa.float64()) for name in columns)])
    return run.spark.createDataFrame(pa.Table.from_pylist(rows, schema)).coalesce(1)


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def _enforce(run: Run, gate: str, suites: Sequence[Suite], rejects: Sequence[str] = ()) -> list[dict[str, Any]]:
    outcomes, pages = validate(suites)
    for name, page in pages.items():
        files.write_bytes(run.spark, f"{run.folder}/data_docs/{name}.html", page.encode())
    if failed := [outcome for outcome in outcomes if not outcome.success]:
        lines = [f"The {gate} gate failed, so nothing was published."]
        lines += [line for outcome in failed for line in _explain(outcome)]
        if rejects:
            lines += [f"Rejects, all of which are in {run.corpus.path}/_rejects/batch={run.date}:"]
            lines += [f"    {reject}" for reject in rejects]
        lines += [f"Fix the data or the threshold, and run again. Data Docs: {run.folder}/data_docs"]
        raise TagmillError("\n".join(lines))
    log.info("The %s gate passed its %d expectations", gate, len(outcomes))
    return [dataclasses.asdict(outcome) for outcome in outcomes]


def _explain(outcome: Outcome) -> list[str]:
    count = f", {outcome.unexpected:,} unexpected" if outcome.unexpected else ""
    heading = f"  {outcome.rule} [{outcome.expectation} on {outcome.suite}{count}]"
    return [heading, *(f"    {str(example)[:300]}" for example in outcome.examples)]
