"""Links and positions over time. docs/traces.md states the rule by which rows become frames.

`log` and `paths` read their tables with the readers of links and positions, and `timeline` decides
when the frames are and who is in them. `sumo`, `ns2`, `waypoints` and `tracks` convert other
formats to tables.
"""
