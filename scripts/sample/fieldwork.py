"""Entries in each state: approved, corrected, rejected, unfinished and erased. Also one reminder."""

from __future__ import annotations

import uuid

from client import Client, Json, wait_until
from stack import Stack
from staff import Team, id_of
from survey import Form

ERASED_OWNER = "Eustaquio"
# One pixel each.
CLEAR_PNG = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAAC0lEQVR4nGNgAAIAAAUAAXpeqz8AAAAASUVORK5CYII="
RED_PNG = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg=="


def send(author: Client, form: Form, day: int, site: Json, crop: Json, status: str = "ready_to_submit") -> str:
    """Returns the entry's id."""
    entry = {
        "id": str(uuid.uuid4()),
        "form_id": form.id,
        "index_version_id": form.version_id,
        "filled_at_local": f"2026-03-{day:02}T23:30:00-06:00",
        "status": status,
        "fill_json": dict(zip(form.page_ids, [site, crop])),
    }
    return str(author.post("/forms/entries", entry)["id"])


def stalks(*readings: float) -> Json:
    return [{"brix": brix} for brix in readings]


def collect(form: Form, team: Team) -> str:
    """Returns the id of the erased entry."""
    place = {"latitude": 14.3009, "longitude": -90.7858, "altitude": 347, "accuracy": 8}
    site = {"farm": "007", "owner": "Inés Núñez", "place": place, "photo": CLEAR_PNG}
    crop = {"planted": "2025-11-02", "pests": ["borer", "rust"], "damage": 'Leve, en el "borde"'}
    approved = send(team.collector, form, 14, site, {**crop, "stalks": stalks(18.5, 21, 19.25)})
    team.manager.post(f"/forms/entries/{approved}/review", {"decision": "approved"})

    site = {"farm": "012", "owner": "Rigoberto Ajú", "photo": RED_PNG}
    corrected = send(team.collector, form, 15, site, {"stalks": stalks(2.2)})
    team.manager.post(f"/forms/entries/{corrected}/review", {"decision": "rejected", "comment": "Brix is too low"})
    correction = {"answers": {"stalks": stalks(22)}, "comment": "A misplaced point"}
    team.manager.call("PATCH", f"/forms/entries/{corrected}", correction)

    rejected = send(team.leaver, form, 16, {"farm": "007", "owner": "Celia Pop"}, {"pests": ["rust"]})
    team.manager.post(f"/forms/entries/{rejected}/review", {"decision": "rejected", "comment": "No stalks"})

    send(team.collector, form, 17, {"farm": "012"}, {}, status="pending")

    site = {"farm": "012", "owner": f"{ERASED_OWNER} Chávez", "photo": RED_PNG}
    erased = send(team.collector, form, 18, site, {"stalks": stalks(17, 16.5)})
    team.admin.post(f"/forms/entries/{erased}/erase", {})
    return erased


def remind_once(stack: Stack, team: Team) -> None:
    """The form is then retired, or each later day would bring another reminder."""
    crew = team.admin.post("/api/admin/teams", {"name": "Rain gauges", "member_ids": [id_of(team.collector)]})
    question = {"nombre_interno": "mm", "etiqueta": "Millimetres", "clase": "number"}
    draft = {
        "nombre": "Rainfall",
        "periodicidad": 1,
        "aviso_horas": 24,
        "acceso": {"team_ids": [crew["id"]]},
        "paginas": [{"nombre": "Gauge", "campos": [question]}],
    }
    form = team.admin.post("/forms", draft)
    wait_until("the collector is reminded", lambda: stack.export("reminders"))
    team.admin.post(f"/forms/{form['id_formulario']}/retire", {})
