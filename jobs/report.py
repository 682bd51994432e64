"""Write the run's report.html."""

from tagmill.cli.configured import run_job
from tagmill.pipeline.report import report

if __name__ == "__main__":
    run_job(report)
