"""Plans, benches, recording, alignment, verdicts, reports and the command line."""

import logging

from rig.log import PACKAGES

for _package in PACKAGES:  # or Python would print every warning on standard error
    logging.getLogger(_package).addHandler(logging.NullHandler())
