"""Fails if a dependency's licence is not allowed. With a file's name, it writes their notices there."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from license_expression import Licensing

ALLOWED = {"0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0", "CC0-1.0", "CDLA-Permissive-2.0", "ISC"}
ALLOWED |= {"MIT", "MIT-0", "Unicode-3.0", "Unlicense", "Zlib"}
ROOT = Path(__file__).parent.parent


def dependencies() -> Iterator[tuple[str, str, Path]]:
    """The name, licence and folder of each crate, and of each npm package that the apps ship."""
    host = subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()
    command = ["cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", host]
    for crate in json.loads(subprocess.check_output(command, cwd=ROOT))["packages"]:
        if crate["source"]:
            yield f"{crate['name']} {crate['version']}", crate["license"] or "", Path(crate["manifest_path"]).parent
    for path, package in json.loads((ROOT / "web/package-lock.json").read_bytes())["packages"].items():
        if path and not package.get("dev"):
            name = path.rpartition("node_modules/")[2]
            yield f"{name} {package['version']}", package.get("license", ""), ROOT / "web" / path


def is_allowed(licence: str) -> bool:
    licensing = Licensing()
    terms = licensing.parse(licence.replace("/", " OR ") or "none")
    truths = {it: licensing.TRUE if str(it) in ALLOWED else licensing.FALSE for it in terms.symbols}
    return bool(terms.subs(truths, simplify=True) == licensing.TRUE)


def notices(found: list[tuple[str, str, Path]]) -> str:
    users: dict[str, list[str]] = {}
    for name, licence, folder in found:
        files = [it for it in folder.glob("*") if it.name.upper().startswith(("LICEN", "COPYING", "NOTICE"))]
        texts = [it.read_text("utf-8", "replace").strip() for it in sorted(files) if it.is_file()]
        for text in texts or [licence]:
            users.setdefault(text, []).append(name)
    return "".join(f"==== {', '.join(names)}\n\n{text}\n\n" for text, names in users.items())


if __name__ == "__main__":
    found = list(dependencies())
    if refused := [f"{name}: {licence or 'no licence'}" for name, licence, _ in found if not is_allowed(licence)]:
        sys.exit("These licences are not allowed:\n" + "\n".join(refused))
    for path in sys.argv[1:]:
        Path(path).write_text(notices(found), "utf-8")
