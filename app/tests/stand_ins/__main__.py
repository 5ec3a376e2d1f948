"""Stand-ins for the outside services, each written from its documentation. Prints its URL, and ends with its input."""

import sys
import threading

import mercado_pago  # noqa: F401
import models  # noqa: F401
import push  # noqa: F401
from server import Request, Server

server = Server(("127.0.0.1", 0), Request)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(f"http://127.0.0.1:{server.server_port}", flush=True)
sys.stdin.read()
