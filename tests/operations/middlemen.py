"""A real PgBouncer and a real nginx on loopback ports."""

import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.postgres import free_port, unprivileged
from tests.servers import eventually

PGBOUNCER = """\
[databases]
* = host=127.0.0.1 port={target} user=vifit
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""
NGINX = """\
daemon off; master_process off; pid {folder}/pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path {folder}; proxy_temp_path {folder};
    fastcgi_temp_path {folder}; uwsgi_temp_path {folder}; scgi_temp_path {folder};
    server {{
        listen 127.0.0.1:{port};
        {location}
    }}
}}
"""


@contextmanager
def listening(program, options, template, **values):
    """The port of the program, run on a configuration file made from the template."""
    found = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    if not found:
        pytest.skip(f"{program} is not installed")
    port, account = free_port(), unprivileged()
    with tempfile.TemporaryDirectory() as folder:
        if account:
            shutil.chown(folder, account["user"], account["group"])
        config = Path(folder, "config")
        config.write_text(template.format(port=port, folder=folder, **values))
        process = subprocess.Popen([found, *options, config], **account)

        def accepts():
            assert process.poll() is None, f"{program} exited"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        try:
            eventually(accepts)
            yield port
        finally:
            process.kill()
            process.wait()


@contextmanager
def pgbouncer(url):
    """The URL of that database through a pooler in transaction mode."""
    target = urlsplit(url).port
    with listening("pgbouncer", [], PGBOUNCER, target=target) as port:
        yield url.replace(f":{target}/", f":{port}/")


@contextmanager
def nginx(location):
    with listening("nginx", ["-e", "stderr", "-c"], NGINX, location=location) as port:
        yield f"http://127.0.0.1:{port}"
