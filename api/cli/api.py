"""`quaylife api`"""

from quaylife.api.cli.startup import Host, Port, require_address, require_broker, start_up


def api(host: Host = None, port: Port = None) -> None:
    """Run the HTTP API alone, on QUAYLIFE_DATABASE_URL and QUAYLIFE_BROKER_URL."""
    settings = start_up(host=host, port=port)
    require_address(settings)
    require_broker(settings)

    from multiprocessing import forkserver

    # Started first, so that it imports the application while this process does.
    forkserver.set_forkserver_preload(["quaylife.api.app"])
    forkserver.ensure_running()

    from quaylife.api.server import run_api

    run_api(settings)
