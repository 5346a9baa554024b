"""Each problem's part in a comparison, in a folder of its own. An import registers a catalogue."""

import baselines.problems.offline.catalogue  # isort: skip  # first, for tables that fit several
import baselines.problems.mobile.catalogue
import baselines.problems.offsets.catalogue
import baselines.problems.online.catalogue
import baselines.problems.traffic.catalogue  # noqa: F401
