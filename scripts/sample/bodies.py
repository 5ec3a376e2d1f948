"""Any body as JSON, with tables as rows by heading, so that a later version may add columns.

The tests run it too, as `bodies.py MEDIA_TYPE FILE`, so that both sides of a comparison are read in one way.
"""

from __future__ import annotations

import csv
import datetime
import io
import json
import sys
import zipfile
from pathlib import Path

import openpyxl
from client import Answer, Json


def read(answer: Answer) -> Json:
    if answer.media_type.endswith("json"):
        return json.loads(answer.body)
    if answer.media_type.endswith("csv"):
        return read_csv(answer.body)
    if answer.media_type.endswith("zip"):
        return read_zip(answer.body)
    if answer.media_type.endswith("sheet"):
        return read_workbook(answer.body)
    return answer.body.hex()


def read_csv(body: bytes) -> Json:
    return list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"), newline="")))


def read_zip(body: bytes) -> Json:
    files = {}
    with zipfile.ZipFile(io.BytesIO(body)) as archive:
        for name in archive.namelist():
            content = archive.read(name)
            files[name] = read_csv(content) if name.endswith(".csv") else content.hex()
    return files


def read_workbook(body: bytes) -> Json:
    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(body)):
        headings, *rows = sheet.iter_rows(values_only=True)
        sheets[sheet.title] = [dict(zip(headings, map(read_cell, row))) for row in rows]
    return sheets


def read_cell(value: object) -> Json:
    if isinstance(value, datetime.datetime):
        return {"time": value.isoformat()}
    return value


if __name__ == "__main__":
    media_type, file = sys.argv[1:]
    print(json.dumps(read(Answer(200, media_type, Path(file).read_bytes()))))
