import sys

from sleighpack.cli.main import main

sys.exit(main())
