"""Move the staged mentions into the Delta tables."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.publish import publish

if __name__ == "__main__":
    run_job(publish)
