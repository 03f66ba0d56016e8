"""With this folder on PYTHONPATH, every process of a service knows one more kind of job: the probe."""

from probe import KIND

from quaylife.core.kinds import KINDS

KINDS[KIND.name] = KIND
