"""`python -m helpers` is the `seqrts` command."""

import sys

from helpers.cli import main

sys.exit(main())
