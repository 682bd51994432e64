"""Run every stage in one Spark application."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.run import run_stages

if __name__ == "__main__":
    run_job(run_stages)
