"""Read the day's raw files and stage their documents."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.normalize import normalize

if __name__ == "__main__":
    run_job(normalize)
