"""What the phone apps store. A real browser uses the release's own apps, driven by `web/e2e/sample/record.ts`."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

from stack import REPOSITORY, Stack


def record(stack: Stack, folder: Path) -> None:
    folder.mkdir()
    command = [str(REPOSITORY / "scripts/web"), "e2e", "--config", "e2e/sample/record.config.ts"]
    subprocess.run(command, env={**os.environ, "SAMPLE_URL": stack.url, "SAMPLE_PHONES": str(folder)}, check=True)
