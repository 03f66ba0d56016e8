"""`quaylife worker`: the workers of one machine, and their sweeper."""

import gc
import socket
from functools import partial

from quaylife.store.settings import Settings
from quaylife.worker.consumer import consume
from quaylife.worker.supervisor import Child, Supervisor
from quaylife.worker.sweeper import sweep_for_ever
from quaylife.worker.warm_up import warm_up


def run_workers(settings: Settings) -> None:
    """This process opens no connection, so its forks start clean, with everything imported and its memory shared."""
    host = socket.gethostname()
    gc.freeze()
    with Supervisor(settings.shutdown_seconds + 3) as supervisor:
        for number in range(1, settings.workers + 1):
            name = f"worker-{number}"
            supervisor.start(Child(name, partial(consume, settings, f"{name}@{host}", ["short", "long"])))
        supervisor.start(Child("worker-short", partial(consume, settings, f"worker-short@{host}", ["short"])))
        supervisor.start(Child("sweeper", partial(sweep_for_ever, settings)))
        if settings.warm_up:
            supervisor.start(Child("warm-up", warm_up, once=True))
        supervisor.run()
