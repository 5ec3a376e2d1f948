"""How often the right dish is in the assistant's top three, by text search alone and with an embedding model.

Usage: python measure.py BINARY [MODEL]. It needs sentence-transformers, and starts servers of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from sentence_transformers import SentenceTransformer

BINARY, MODEL = [*sys.argv, "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"][1:3]


def rows(name: str) -> list[list[str]]:
    return [line.split("|") for line in (Path(__file__).parent / name).read_text("utf-8").splitlines()[1:]]


class Embeddings(BaseHTTPRequestHandler):
    model = SentenceTransformer(MODEL)

    def do_POST(self) -> None:
        vectors = self.model.encode(json.loads(self.rfile.read(int(self.headers["content-length"])))["input"])
        self.send_response_only(200)
        self.end_headers()
        data = [{"index": n, "embedding": vector.tolist()} for n, vector in enumerate(vectors)]
        self.wfile.write(json.dumps({"data": data}).encode())


class Restaurant:
    """A new branch of the demo, with the menu of menu.txt."""

    def __init__(self, env: dict[str, str], is_translated: bool) -> None:
        self.env, self.token, self.slug = env, "", "translated" if is_translated else "spanish"
        self.token = self.call("/api/auth/login", {"email": "admin@demo.com", "password": "admin123"})["access_token"]
        self.branch = ""
        self.branch = self.add("branches", self.slug, slug=self.slug, timezone="UTC", currency="GTQ")
        ids = {it["name"]: it["id"] for it in self.call("/api/admin/allergens")}
        self.dishes: dict[str, list[str]] = {}
        for category, declared, *texts in rows("menu.txt"):
            has = declared.split(",") if len(declared) > 1 else []
            for kind, name in [("categories", category), *(("allergens", it) for it in has)]:
                ids[name] = ids.get(name) or self.add(kind, name)
            es, en, pt = (dict(zip(["name", "description"], it.split(": "))) for it in texts)
            self.dishes[es["name"]] = has
            self.add(
                "products",
                **es,
                category_id=ids[category],
                branch_prices=[{"branch_id": self.branch, "price_cents": 100}],
                allergens=None if declared == "?" else [{"allergen_id": ids[it]} for it in has],
                translations={"en": en, "pt": pt} if is_translated else {},
            )

    def call(self, path: str, body: object = None, table_token: str = "") -> Any:
        who = {"x-table-token": table_token} if table_token else {"authorization": f"Bearer {self.token}"}
        data = None if body is None else json.dumps(body).encode()
        request = Request(self.env["BITACORA_URL"] + path, data, {"content-type": "application/json", **who})
        return json.load(build_opener(ProxyHandler({})).open(request))

    def add(self, kind: str, name: str, **fields: object) -> str:
        place = {"branch_id": self.branch} if self.branch else {}
        return str(self.call(f"/api/admin/{kind}", {"name": name, **place, **fields})["id"])

    def offers(self, code: str, question: str) -> set[str]:
        link = self.call(f"/api/admin/tables/{self.add('tables', code, code=code)}/qr")["url"]
        guest = {"branch_slug": self.slug, "secret": urlsplit(link).fragment, "name": "Ana"}
        token = self.call(f"/api/tables/code/{code}/session", guest)["table_token"]
        return {it["name"] for it in self.call("/api/chat", {"question": question}, token)["dishes"]}

    def wait_for_index(self) -> None:
        busy = """select exists (select from integrations.jobs)
                  or (select position from integrations.checkpoint) < (select max(position) from event_store.events)"""
        while subprocess.check_output(["psql", "-Atc", busy, self.env["DATABASE_URL"]]).strip() != b"f":
            time.sleep(0.2)


def score(restaurant: Restaurant) -> str:
    restaurant.wait_for_index()
    asked: Counter[str] = Counter()
    found: Counter[str] = Counter()
    unsafe = 0
    for n, (language, question, right, named) in enumerate(rows("questions.txt")):
        offered = restaurant.offers(f"T{n}", question)
        asked[language] += 1
        found[language] += bool(offered & set(right.split(",")))
        unsafe += any(it in named.split(",") for dish in offered for it in restaurant.dishes[dish])
    scores = [f"{found[it]} of {asked[it]}" for it in asked]
    return " | ".join([*scores, f"{sum(found.values()) / sum(asked.values()):.0%}", str(unsafe)])


def measure(search: str, settings: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        command = [BINARY, "dev", "--data-dir", folder, "--port", "0"]
        with subprocess.Popen(command, env={**os.environ, **settings}, stdout=subprocess.PIPE, text=True) as stack:
            try:
                next(line for line in stack.stdout or [] if "is ready" in line)
                env = dict(line.split("=", 1) for line in Path(folder, "env").read_text().splitlines())
                for menu, is_translated in [("Spanish only", False), ("Translated", True)]:
                    print(f"| {menu} | {search} | {score(Restaurant(env, is_translated))} |", flush=True)
            finally:
                stack.terminate()


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", 0), Embeddings)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print("| Menu | Search | Spanish | English | Portuguese | All | Unsafe offers |\n|---|---|---|---|---|---|---|")
    measure("Text", {})
    url = f"http://127.0.0.1:{server.server_port}/v1"
    measure("Text and embeddings", {"ASSISTANT_URL": url, "ASSISTANT_EMBEDDING_MODEL": MODEL})
