"""Learn clusters, vectors or capitals under spark-submit. The arguments are those of `tagmill represent`."""

import sys

from tagmill.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["represent", *sys.argv[1:]]))
