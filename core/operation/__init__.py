"""The operation process: a semi-Markov process over the modes in which a system works."""

from quaylife.core.operation.document import Process, Transition
from quaylife.core.operation.fit import check_fit
from quaylife.core.operation.long_run import LongRun, long_run

__all__ = ["LongRun", "Process", "Transition", "check_fit", "long_run"]
