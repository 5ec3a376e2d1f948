"""Makes a sample of a release's data with that release's own binary, for the tests of every later version.

scripts/python scripts/sample target/debug/bitacora app/tests/samples/VERSION
"""

from __future__ import annotations

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import analytics
import answers
import customers
import fieldwork
import phones
import restaurant
import service
import staff
import survey
from client import Json
from stack import Stack, running


def write_json(path: Path, value: Json) -> None:
    path.write_text(json.dumps(value, ensure_ascii=False, indent=1) + "\n", encoding="utf-8")


def write_json_lines(path: Path, values: list[Json]) -> None:
    lines = [json.dumps(value, ensure_ascii=False) + "\n" for value in values]
    path.write_text("".join(lines), encoding="utf-8")


def make(stack: Stack, folder: Path) -> None:
    admin = staff.create_tenant(stack)
    place = restaurant.set_up(admin)
    team = staff.hire(admin, place.branch_id)

    service.serve_party_with_discounts(place, team)
    service.serve_party_that_returns_a_dish(place, team)
    service.serve_party_at_second_branch(place, team)
    part_paid = service.leave_party_part_paid(place, team)
    regular = customers.serve_regular(place, team, stack.mercado_pago)
    erased_customer = customers.serve_and_erase(place, team)

    form = survey.publish(admin)
    erased_entry = fieldwork.collect(form, team)
    fieldwork.remind_once(stack, team)
    erased_user = staff.erase_leaver(team)

    phones.record(stack, folder / "phones")
    # The field phone is now a version behind, as one that has been out of signal would be.
    survey.publish_second_version(admin, form)

    facts = {
        "tenant": staff.TENANT,
        "branch_slug": restaurant.BRANCH_SLUG,
        "logins": {name: staff.credentials(name) for name in staff.STAYING},
        "device_tokens": {"customer": regular.device_token, "erased customer": erased_customer.device_token},
        "diner_table": customers.OPEN_TABLE,
        "part_paid": part_paid,
        "form_id": form.id,
        "dataset_id": form.dataset_id,
        "erased": {
            "ids": [erased_customer.device_id, erased_entry, erased_user],
            "login": staff.credentials(staff.LEAVER),
            "words": [customers.ERASED_NAME, fieldwork.ERASED_OWNER, staff.LEAVER],
        },
        "public_key": stack.run("secrets", "public-key").strip(),
    }
    write_json(folder / "facts.json", facts)
    business_days = sorted({row["business_day"] for row in stack.export("day_close")})
    write_json_lines(folder / "answers.jsonl", answers.record(place, team, regular, erased_customer, business_days))
    write_json_lines(folder / "analytics.jsonl", analytics.record(stack))
    stack.run("log", "checkpoint", "--tenant", staff.TENANT, "--out", str(folder / "checkpoint.json"))
    stack.run("backup", "--out", str(folder / "database.dump"))
    (folder / "master-key.txt").write_text(stack.settings["MASTER_KEY"] + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/sample", description=__doc__)
    parser.add_argument("binary", type=Path, help="the release's bitacora, with its apps built in")
    parser.add_argument("folder", type=Path, help="where to write the sample; it must not exist")
    arguments = parser.parse_args()
    if arguments.folder.exists():
        parser.error(f"{arguments.folder} exists, and a sample is never changed")

    # A run that fails leaves no half of a sample.
    with tempfile.TemporaryDirectory() as draft, running(arguments.binary.resolve()) as stack:
        make(stack, Path(draft))
        shutil.copytree(draft, arguments.folder, copy_function=shutil.copyfile)
    arguments.folder.chmod(0o755)


if __name__ == "__main__":
    main()
