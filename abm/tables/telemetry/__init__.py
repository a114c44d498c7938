"""Read and write detections, with their releases and stations, in the usual formats."""

from abm.tables.telemetry.detections import read_detections
from abm.tables.telemetry.export import write_actel, write_glatos, write_mark, write_vue
from abm.tables.telemetry.matching import Matched, lines_heard, match_detections
from abm.tables.telemetry.ptagis import read_tag_histories
from abm.tables.telemetry.records import Detections, Releases, Stations, Telemetry
from abm.tables.telemetry.study import read_releases, read_stations, read_telemetry
