"""Register the new model, and make it current if it is no worse."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.promote import promote

if __name__ == "__main__":
    run_job(promote)
