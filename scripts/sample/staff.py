"""The tenant and its staff. Their logins have the form that the browser tests' harness expects."""

from __future__ import annotations

from dataclasses import dataclass

from client import Client
from stack import Stack

TENANT = "ceiba"
STAYING = ["admin", "manager", "waiter", "kitchen", "collector", "auditor"]
LEAVER = "wenceslao"


@dataclass(frozen=True)
class Team:
    admin: Client
    manager: Client
    waiter: Client
    kitchen: Client
    collector: Client
    auditor: Client
    # Serves a table and sends an entry, and is then erased.
    leaver: Client


def credentials(name: str) -> dict[str, str]:
    return {"email": f"{name}@demo.com", "password": f"{name}123"}


def log_in(client: Client, name: str) -> Client:
    login = client.anonymous().post("/auth/login", credentials(name))
    return client.with_only("Authorization", f"Bearer {login['access_token']}")


def id_of(person: Client) -> str:
    return str(person.get("/api/auth/me")["id"])


def create_tenant(stack: Stack) -> Client:
    """Returns its admin."""
    login = credentials("admin")
    tenant = ["--slug", TENANT, "--name", "La Ceiba"]
    admin = ["--admin-email", login["email"], "--admin-name", "Adela"]
    stack.run("tenants", "create", *tenant, *admin, BITACORA_ADMIN_PASSWORD=login["password"])
    return log_in(Client(stack.url), "admin")


def hire(admin: Client, branch_id: str) -> Team:
    def add(name: str, first_name: str, role: str, branch: str | None) -> Client:
        person = {
            **credentials(name),
            "first_name": first_name,
            "last_name": "Batzibal",
            "nombre_usuario": name,
            "branch_roles": [{"role": role, "branch_id": branch}],
        }
        admin.post("/api/admin/staff", person)
        return log_in(admin, name)

    return Team(
        admin=admin,
        manager=add("manager", "Marta", "MANAGER", branch_id),
        waiter=add("waiter", "Óscar", "WAITER", branch_id),
        kitchen=add("kitchen", "Keyla", "KITCHEN", branch_id),
        collector=add("collector", "Ixchel", "COLLECTOR", None),
        auditor=add("auditor", "Aurelio", "AUDITOR", None),
        leaver=add(LEAVER, LEAVER.title(), "WAITER", branch_id),
    )


def erase_leaver(team: Team) -> str:
    """Returns their id."""
    person_id = id_of(team.leaver)
    team.admin.post("/api/admin/erasures", {"person_id": person_id})
    return person_id
