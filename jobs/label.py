"""Have a teacher label a sample of a corpus, under spark-submit. The arguments are those of `tagmill label`."""

import sys

from tagmill.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["label", *sys.argv[1:]]))
