import sys

from tagmill.cli.main import main

sys.exit(main())
