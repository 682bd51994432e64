"""Score the new model and the current one on the dev set."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.promote import evaluate

if __name__ == "__main__":
    run_job(evaluate)
