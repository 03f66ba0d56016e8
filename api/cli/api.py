"""`quaylife api`"""

import os
import tempfile
from multiprocessing import forkserver

from quaylife.api.cli.startup import Host, Port, require_address, require_broker, start_up
from quaylife.api.sockets import room_for_sockets


def api(host: Host = None, port: Port = None) -> None:
    """Run the HTTP API alone, on QUAYLIFE_DATABASE_URL and QUAYLIFE_BROKER_URL."""
    settings = start_up(host=host, port=port)
    require_address(settings)
    require_broker(settings)

    _start_fork_server()

    from quaylife.api.server import run_api

    run_api(settings)


def _start_fork_server() -> None:
    """The runners are its forks. Started now, it imports the application while this process does."""
    os.environ["PYTHONSAFEPATH"] = "1"  # it must import nothing from the current folder
    forkserver.set_forkserver_preload(["quaylife.api.app"])
    usual, tempfile.tempdir = tempfile.tempdir, room_for_sockets()
    forkserver.ensure_running()
    tempfile.tempdir = usual
