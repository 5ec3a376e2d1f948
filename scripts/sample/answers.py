"""Asks the queries, each as someone who would, and keeps what a later version must answer too."""

from __future__ import annotations

import bodies
import queries
from client import Client, Json
from customers import Diner
from restaurant import Restaurant
from staff import STAYING, Team

# A restore renews the epoch, each deployment signs with its own key, and the log may grow.
# The sample's checkpoint pins the log instead.
UNSTABLE_FIELDS = {
    "/forms/sync": ["epoch", "position"],
    "/api/audit/verify": ["events", "last_position", "signed_by"],
}


def record(place: Restaurant, team: Team, regular: Diner, erased: Diner, business_days: list[str]) -> list[Json]:
    callers = {
        "admin": team.admin,
        "manager": team.manager,
        "waiter": team.waiter,
        "kitchen": team.kitchen,
        "collector": team.collector,
        "auditor": team.auditor,
        "diner": regular.phone,
        "customer": regular.device,
        "anyone": team.admin.anonymous(),
    }
    branch = f"branch_id={place.branch_id}"
    device = f"/api/diner/device/{regular.device_id}"
    paths = {
        "admin": [
            *queries.set_up(place),
            *queries.sessions(team.admin),
            *queries.reports(place.second_branch_id, business_days),
        ],
        "manager": [
            *queries.reports(place.branch_id, business_days),
            *queries.forms(team.admin),
            *queries.entries(team.admin),
        ],
        "waiter": [f"/api/waiter/tables?{branch}", f"/api/waiter/sessions?{branch}"],
        "kitchen": [f"/api/kitchen/rounds?{branch}", f"/api/kitchen/tickets?{branch}"],
        "collector": ["/forms/sync", "/forms/tree", "/forms/datasets", "/groups", "/forms/entries"],
        "auditor": ["/api/audit/verify"],
        "diner": ["/api/diner/session", "/api/diner/cart", "/api/diner/check"],
        "customer": [
            "/api/customer/me",
            "/api/customer/export",
            f"/api/customer/suggestions?{branch}",
            f"{device}/preferences",
            f"{device}/history",
        ],
        "anyone": list(queries.menus(place)),
    }
    for name in STAYING:
        paths[name].append("/api/auth/me")

    answers = [success(name, callers[name], path) for name in paths for path in paths[name]]
    answers.append(refusal("erased customer", erased.device, "/api/customer/export"))
    answers.extend(refusal("manager", team.manager, path) for path in queries.photos(team.admin, erased=True))
    return answers


def success(name: str, caller: Client, path: str) -> Json:
    answer = caller.send("GET", path)
    if answer.status != 200:
        raise RuntimeError(f"GET {path} as {name} got {answer.status}: {answer.body.decode()}")
    body = bodies.read(answer)
    for field in UNSTABLE_FIELDS.get(path, []):
        del body[field]
    return {"as": name, "path": path, "answer": {"status": 200, "media_type": answer.media_type, "body": body}}


def refusal(name: str, caller: Client, path: str) -> Json:
    """Only its code is kept, since the wording is free to change."""
    answer = caller.send("GET", path)
    code = bodies.read(answer)["code"]
    return {"as": name, "path": path, "answer": {"status": answer.status, "body": {"code": code}}}
