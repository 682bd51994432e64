"""Run the pipeline from Python, as a notebook or a platform's job does."""

import datetime
import os

from pyspark.sql import SparkSession

from tagmill.errors import TagmillError
from tagmill.pipeline.config import load_config
from tagmill.pipeline.run import run_stages
from tagmill.pipeline.state import Run
from tagmill.spark.session import pipeline_settings, session
from tagmill.spark.settings import session_of_its_own


def run(
    conf: str | os.PathLike[str], date: datetime.date | str | None = None, spark: SparkSession | None = None
) -> None:
    """Run every stage for one day, as `tagmill run` does.

    `date` is a date or a string such as "2025-03-01", by default today in UTC. `spark` is a classic session or one of
    Spark Connect, which must have Delta. Without it, the running session serves, or one is started with the settings
    in the configuration's `[spark]`.
    """
    config = load_config(conf)
    try:
        day = datetime.date.fromisoformat(str(date or datetime.datetime.now(datetime.UTC))[:10])
    except ValueError:
        raise TagmillError(f"'{date}' is not a day. Give a date, or a string such as 2025-03-01.") from None
    with session_of_its_own(spark or session(settings=config.spark)) as own, pipeline_settings(own):
        run_stages(Run(own, config, day))
