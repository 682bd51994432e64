"""Run Great Expectations suites on Spark DataFrames, and render the results as Data Docs."""

import html
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import great_expectations as gx
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation
from great_expectations.render.renderer import ValidationResultsPageRenderer
from great_expectations.render.view import DefaultJinjaPageView
from pyspark.sql import DataFrame

from tagmill.warehouse.outcome import Outcome

_EXAMPLES = 5
# The logos' addresses carry a time stamp, to count the page's readers.
_TRACKED_LOGO = re.compile(r"https://great-expectations-web-assets[^'\")\s]*")


@dataclass(frozen=True)
class Suite:
    name: str
    rows: DataFrame
    expectations: Sequence[Expectation]  # Each has its rule in words as meta["rule"].
    identified_by: Sequence[str] = ()  # The columns that tell the reader which row an example is.


def validate(suites: Sequence[Suite]) -> tuple[list[Outcome], dict[str, str]]:
    """Return the outcome of each expectation, and a Data Docs page for each suite."""
    context = gx.get_context(
        DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        ),
        mode="ephemeral",
    )
    source = context.data_sources.add_spark("tagmill", persist=False)
    outcomes, pages = [], {}
    for suite in suites:
        definition = source.add_dataframe_asset(suite.name).add_batch_definition_whole_dataframe("all")
        batch = definition.get_batch({"dataframe": suite.rows})
        # A count takes one pass for the whole suite. Examples take a pass each, so only failures get them.
        result = batch.validate(gx.ExpectationSuite(suite.name, suite.expectations), result_format="BOOLEAN_ONLY")
        for place, each in enumerate(result.results):
            if not each.success:
                _raise_failure_to_read(suite, each)
                result.results[place] = batch.validate(_expectation(each), result_format=_with_examples(suite))
                _raise_failure_to_read(suite, result.results[place])
        outcomes += [_outcome(suite.name, each) for each in result.results]
        pages[suite.name] = _page(suite.name, result)
    return outcomes, pages


def _raise_failure_to_read(suite: Suite, result: Any) -> None:
    """Raise an error that Great Expectations has made a failed expectation of, unless a column is missing."""
    given = result.expectation_config.kwargs
    columns = {
        *given.get("column_list", ()),
        *(given[key] for key in ("column", "column_A", "column_B") if key in given),
    }
    if (cause := _errors(result.exception_info)) and columns <= set(suite.rows.columns):
        raise RuntimeError(f"The rows of the suite '{suite.name}' could not be checked: {cause}")


def _page(name: str, result: Any) -> str:
    for each in result.results:
        # Great Expectations puts examples into its tables as they are, and ours are users' text.
        each.result = _escaped(each.result)
    result.meta |= {"expectation_suite_name": name, "run_id": {"run_name": name, "run_time": None}}
    page = DefaultJinjaPageView().render(ValidationResultsPageRenderer().render(result), show_how_to_buttons=False)
    return _TRACKED_LOGO.sub("data:,", page)


def _escaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_escaped, value))
    return html.escape(value) if isinstance(value, str) else value


def _expectation(result: Any) -> Expectation:
    return result.expectation_config.to_domain_obj()


def _with_examples(suite: Suite) -> dict[str, Any]:
    wanted: dict[str, Any] = {"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES}
    return wanted | ({"unexpected_index_column_names": list(suite.identified_by)} if suite.identified_by else {})


def _outcome(suite: str, result: Any) -> Outcome:
    config = result.expectation_config
    found: Mapping[str, Any] = result.result or {}
    examples = found.get("partial_unexpected_index_list") or found.get("partial_unexpected_list") or []
    if not result.success and not examples:
        examples = [found.get("details") or found.get("observed_value") or _errors(result.exception_info)]
    return Outcome(
        suite,
        config.type,
        config.meta["rule"],
        bool(result.success),
        found.get("unexpected_count"),
        examples[:_EXAMPLES],
    )


def _errors(info: Mapping[str, Any]) -> str:
    """Say why an expectation could not be evaluated, if it could not."""
    causes = [info] if "exception_message" in info else list(info.values())
    return "; ".join(dict.fromkeys(str(cause["exception_message"]) for cause in causes if cause["raised_exception"]))
