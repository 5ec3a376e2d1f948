"""An XLSForm with a repeat, a personal field, a photo and a dataset, and its second version."""

from __future__ import annotations

import io
from dataclasses import dataclass

import openpyxl
from client import Client, Json

FARMS = "name,label,region\n007,La Ceiba,Escuintla\n012,El Baúl,Escuintla\n"
MORE_FARMS = FARMS + "031,Santa Ana,Suchitepéquez\n"

HEADINGS = ["type", "name", "label", "required", "personal", "relevant", "constraint", "calculation"]
QUESTIONS = [
    {"type": "begin_group", "name": "site", "label": "Site"},
    {"type": "select_one_from_file farms.csv", "name": "farm", "label": "Farm", "required": "yes"},
    {"type": "calculate", "name": "region", "calculation": "pulldata('farms', 'region', 'name', ${farm})"},
    {"type": "text", "name": "owner", "label": "Owner", "required": "yes", "personal": "yes"},
    {"type": "geopoint", "name": "place", "label": "Place"},
    {"type": "image", "name": "photo", "label": "Photo"},
    {"type": "end_group"},
    {"type": "begin_group", "name": "crop", "label": "Crop"},
    {"type": "date", "name": "planted", "label": "Planted"},
    {"type": "select_multiple pests", "name": "pests", "label": "Pests"},
    {"type": "text", "name": "damage", "label": "Damage", "relevant": "selected(${pests}, 'borer')"},
    {"type": "begin_repeat", "name": "stalks", "label": "Stalk"},
    {"type": "decimal", "name": "brix", "label": "Brix", "required": "yes", "constraint": ". <= 30"},
    {"type": "end_repeat"},
    {"type": "calculate", "name": "total_brix", "calculation": "sum(${brix})"},
    {"type": "end_group"},
]
ADDED_LATER = {"type": "integer", "name": "rows", "label": "Rows"}
CHOICES = [["list_name", "name", "label"], ["pests", "borer", "Borer"], ["pests", "rust", "Rust"]]


@dataclass(frozen=True)
class Form:
    id: str
    version_id: str
    page_ids: list[str]
    dataset_id: str


def workbook(questions: list[dict[str, str]]) -> bytes:
    rows = [[question.get(heading) for heading in HEADINGS] for question in questions]
    sheets: dict[str, list[Json]] = {
        "survey": [HEADINGS, *rows],
        "choices": CHOICES,
        "settings": [["form_title"], ["Cane survey"]],
    }
    book = openpyxl.Workbook(write_only=True)
    for name, sheet_rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in sheet_rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def publish(admin: Client) -> Form:
    dataset = admin.post("/api/admin/datasets?nombre=farms", FARMS.encode())
    admin.post("/api/admin/form-categories", {"name": "Cane", "description": "Before the harvest"})
    published = admin.post("/forms/import?categoria=Cane", workbook(QUESTIONS))["published"]
    form = admin.get(f"/forms/{published['id_formulario']}/tree")
    page_ids = [page["id_pagina"] for page in form["paginas"]]
    return Form(form["id_formulario"], form["version_vigente"]["id_index_version"], page_ids, dataset["fuente_id"])


def publish_second_version(admin: Client, form: Form) -> None:
    admin.post("/api/admin/datasets?nombre=farms", MORE_FARMS.encode())
    questions = [*QUESTIONS[:-1], ADDED_LATER, QUESTIONS[-1]]
    admin.post(f"/forms/import?categoria=Cane&form_id={form.id}", workbook(questions))
