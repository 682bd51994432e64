"""Merge small files in the corpus and the tables."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.compact import compact

if __name__ == "__main__":
    run_job(compact)
