"""Serve the page to this computer alone, with nothing fetched from or sent to any other."""

import errno
import os
import socket
import warnings
from collections.abc import Callable
from contextlib import suppress

from abm.errors import InputError
from abm.scenario import Scenario

LOOPBACK = "127.0.0.1"

_SOLARA_SETTINGS = {
    "SOLARA_APP": "abm.dashboard.page",
    "SOLARA_MODE": "production",
    "SOLARA_ASSETS_PROXY": "true",  # scripts and fonts come from the solara-assets package
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_CHECK_HOOKS": "off",  # a lint, which Mesa's own components fail
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "Steelhead",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}


def listen(port: int) -> socket.socket:
    """Take a port on the loopback interface."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port}: a port is from 1 to 65535. Or give 0 for any free one.")
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else "this user may not open it"
        raise InputError(
            f"--port {port}: {cause}. Choose another, or give --port 0 for any free one."
        ) from None


def serve(
    scenario: Scenario, seed: int, listener: socket.socket, ready: Callable[[str], None]
) -> None:
    """Serve until interrupted. `ready` is given the page's address."""
    os.environ.update(_SOLARA_SETTINGS)  # Solara reads them as it is imported
    warnings.filterwarnings("ignore", "Cookies with samesite")  # advice on embedding a page

    import uvicorn
    from solara.server.starlette import app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    from abm.dashboard import page

    page.prepare(scenario, seed)
    local = TrustedHostMiddleware(app, allowed_hosts=[LOOPBACK, "localhost"])
    config = uvicorn.Config(local, log_level="warning", timeout_graceful_shutdown=2)
    ready(f"http://{LOOPBACK}:{listener.getsockname()[1]}/")
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run(sockets=[listener])
