"""CSV exports of the BioRadio, which are plain tables with a clock column."""

import re

from instruments.base.reading import Format
from instruments.files.table.streams import read_csv

_HEADER = re.compile(r"BioRadio.?Event", re.I)

FORMAT = Format("bioradio", lambda head: head.begins_with(_HEADER), read_csv)
