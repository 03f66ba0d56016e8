"""Bounds on what a request may ask for. They stand well above real use; docs/limits.md lists them."""

MAX_NAME_LENGTH = 200
MAX_TIMES = 10_000
MAX_BEST_STATE = 100
MAX_NESTING = 64
"""Blocks within blocks, counted through assets."""
MAX_BLOCKS = 1_000_000
"""Blocks written out in one system; `count` does not add to them."""
MAX_UNITS = 10**15
"""Units in one system, after every `count`."""
MAX_DIAGRAM_STEPS = 2_000_000
"""Steps spent on untangling the shared assets and networks of one structure."""
MAX_EMPIRICAL_VALUES = 100_000
MAX_OPERATION_STATES = 2_000
MAX_SAMPLES = 10**10
MAX_ROWS = 5_000_000
MAX_WORK_SECONDS = 6 * 3600
"""Estimated computing time of one job, on one core."""
