"""The release's binary on private servers, beside the stand-in for Mercado Pago."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from client import Client, Json, wait_until

REPOSITORY = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Stack:
    binary: Path
    settings: dict[str, str]
    mercado_pago: Client

    @property
    def url(self) -> str:
        return self.settings["BITACORA_URL"]

    def run(self, *arguments: str, **settings: str) -> str:
        environment = {"PATH": os.environ["PATH"], **self.settings, **settings}
        return subprocess.check_output([self.binary, *arguments], env=environment, encoding="utf-8")

    def export(self, view: str) -> list[Json]:
        lines = self.run("analytics", "export", view, "--json").splitlines()
        return [json.loads(line) for line in lines]


@contextmanager
def stand_ins() -> Iterator[str]:
    """Gives their URL. They end when their input is closed."""
    command = [sys.executable, "-B", str(REPOSITORY / "app/tests/stand_ins")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        yield process.stdout.readline().strip()


@contextmanager
def running(binary: Path) -> Iterator[Stack]:
    with stand_ins() as stand_ins_url, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # With this mark, `bitacora dev` starts empty.
        (folder / "demo-filled").touch()
        environment = {
            "PATH": os.environ["PATH"],
            "RUST_LOG": "error",
            "REMINDER_SECONDS": "1",
            # The deployment's account is in no backup, so a restored sample has none to call the provider with.
            "MERCADOPAGO_URL": stand_ins_url,
            "MERCADOPAGO_ACCESS_TOKEN": "TEST-house",
            "MERCADOPAGO_WEBHOOK_SECRET": "secret-TEST-house",
        }
        command = [str(binary), "dev", "--data-dir", name, "--port", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
            try:
                settings = read_settings(process, folder / "env")
                yield Stack(binary, settings, Client(f"{stand_ins_url}/control"))
            finally:
                process.terminate()


def read_settings(process: subprocess.Popen[bytes], path: Path) -> dict[str, str]:
    wait_until("the server is ready", lambda: path.exists() or process.poll() is not None)
    if not path.exists():
        raise RuntimeError(f"bitacora dev ended with status {process.returncode}")
    lines = path.read_text(encoding="utf-8").splitlines()
    return dict(line.split("=", 1) for line in lines)
