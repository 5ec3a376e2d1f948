"""The queries whose answers are kept. Each names its dates, so that none depends on the day when it is asked."""

from __future__ import annotations

from collections.abc import Iterator

from client import Client
from restaurant import ASSIGNMENT_DAY, BRANCH_SLUG, SECOND_BRANCH_SLUG, Restaurant

RECORDS = [
    "allergens",
    "branches",
    "categories",
    "documents",
    "form-categories",
    "ingredient-groups",
    "ingredients",
    "products",
    "promotions",
    "recipes",
    "sectors",
    "subcategories",
    "tables",
    "teams",
    "terms",
]


def set_up(place: Restaurant) -> Iterator[str]:
    for plural in [*RECORDS, "tenant", "staff", "customers"]:
        yield f"/api/admin/{plural}"
    yield "/api/admin/products?deleted=true"
    yield "/api/admin/staff?deleted=true"
    yield f"/api/admin/assignments?branch_id={place.second_branch_id}&date={ASSIGNMENT_DAY}"


def menus(place: Restaurant) -> Iterator[str]:
    for query in ["", "?lang=en", "?diets=vegetarian", f"?allergens={place.allergen_id}"]:
        yield f"/api/public/menu/{BRANCH_SLUG}{query}"
    yield f"/api/public/menu/{SECOND_BRANCH_SLUG}"


def sessions(admin: Client) -> Iterator[str]:
    for event in admin.get("/api/audit/events?type=SessionOpened")["events"]:
        path = f"/api/waiter/sessions/{event['stream'].removeprefix('session-')}"
        yield path
        check_id = admin.get(path)["check_id"]
        if check_id:
            yield f"/api/billing/check/{check_id}"


def reports(branch_id: str, business_days: list[str]) -> Iterator[str]:
    branch = f"branch_id={branch_id}"
    yield f"/api/admin/reports/unsettled?{branch}"
    for name in ["daily-sales", "top-products", "kitchen-times"]:
        yield f"/api/admin/reports/{name}?{branch}&from={min(business_days)}&to={max(business_days)}"
    for day in business_days:
        yield f"/api/admin/reports/day-close?{branch}&date={day}"
        yield f"/api/admin/reports/payments?{branch}&date={day}"


def forms(admin: Client) -> Iterator[str]:
    yield from ["/forms", "/forms/people", "/api/admin/datasets"]
    for dataset in admin.get("/api/admin/datasets"):
        yield f"/api/admin/datasets/{dataset['id']}"
        yield f"/api/admin/datasets/{dataset['id']}?version=1"
    for form in admin.get("/forms"):
        path = f"/forms/{form['id_formulario']}"
        yield path
        for version in form["versions"]:
            yield f"{path}/versions/{version['id_index_version']}"
        if not form["is_retired"]:
            yield f"{path}/diff"
            yield from exports(path)


def exports(form_path: str) -> Iterator[str]:
    for query in ["csv", "csv&group=stalks", "geojson", "xlsx", "zip"]:
        yield f"{form_path}/export?format={query}"


def entries(admin: Client) -> Iterator[str]:
    yield from ["/forms/entries", "/forms/entries?review=rejected"]
    for entry in admin.get("/forms/entries")["entries"]:
        path = f"/forms/entries/{entry['id']}"
        yield path
        yield f"{path}/history"
    yield from photos(admin, erased=False)


def photos(admin: Client, *, erased: bool) -> Iterator[str]:
    for entry in admin.get("/forms/entries")["entries"]:
        photo = entry["answers"].get("photo")
        if photo and entry["is_erased"] == erased:
            yield f"/forms/entries/{entry['id']}/attachments/{photo['blob']}"
