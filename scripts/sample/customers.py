"""Diners who order from their own phones: a regular who pays online, and one who asks to be erased."""

from __future__ import annotations

from dataclasses import dataclass
from urllib.parse import urlsplit

from client import Client, Json, wait_until
from party import Party
from restaurant import BRANCH_SLUG, Restaurant
from staff import Team

OPEN_TABLE = "M-04"
ERASED_NAME = "Xiomara"


@dataclass(frozen=True)
class Diner:
    party: Party
    # With the table token, and with the device token.
    phone: Client
    device: Client
    device_id: str
    device_token: str

    def order(self, *lines: Json) -> str:
        """Returns the id of the round, which staff have confirmed."""
        for line in lines:
            self.phone.post("/api/diner/cart/items", line)
        round_id = str(self.phone.post("/api/diner/cart/proposal", {})["round_id"])
        self.party.advance(round_id, "CONFIRMED")
        return round_id


def join(place: Restaurant, team: Team, code: str, name: str, device: Client) -> Diner:
    table_id = place.table_ids[code]
    link = team.admin.get(f"/api/admin/tables/{table_id}/qr")["url"]
    arrival = {"branch_slug": BRANCH_SLUG, "secret": urlsplit(link).fragment, "name": name}
    welcome = device.post(f"/api/tables/code/{code}/session", arrival)
    return Diner(
        party=Party(team.waiter, team.manager, table_id, welcome["session_id"]),
        phone=device.with_only("X-Table-Token", welcome["table_token"]),
        device=device.with_only("X-Device-Token", welcome["device_token"]),
        device_id=welcome["device_id"],
        device_token=welcome["device_token"],
    )


def pay_online(diner: Diner, mercado_pago: Client) -> str:
    """A card is rejected, and the next one pays the whole check. Returns the payment's id."""
    diner.phone.post("/api/diner/check", {})
    checkout = diner.phone.post("/api/billing/mercadopago/preference", {"tip_cents": 800})
    for status in ["rejected", "approved"]:
        payment = mercado_pago.post(urlsplit(checkout["init_point"]).path, {"status": status})
        mercado_pago.post(f"/payments/{payment['id']}/notice", {})
    wait_until("the online payment is on the check", lambda: diner.party.check()["payments"])
    return str(diner.party.check()["payments"][0]["id"])


def serve_regular(place: Restaurant, team: Team, mercado_pago: Client) -> Diner:
    """Returns her second visit, which is still going on."""
    first = join(place, team, "M-03", "Yatzil", team.admin.anonymous())
    profile = {"name": "Yatzil Coy", "email": "yatzil@example.com", "phone": "5555 0101"}
    first.device.post("/api/customer/register", {**profile, "consents": {"marketing": True}})
    first.device.call("PATCH", "/api/customer/consents", {"analytics": True, "personalization": True})
    first.device.call("PATCH", "/api/diner/preferences", {"allergens": [place.allergen_id], "strictness": "moderate"})
    first.phone.post("/api/chat", {"question": "Soy alérgica al ajonjolí. ¿Qué hay con pollo?", "lang": "es"})
    first.party.serve(first.order(place.line("Jocón", 2), place.line("Horchata")))
    payment_id = pay_online(first, mercado_pago)
    first.party.refund(payment_id, 1000, "faltó el arroz", reopens=False)
    wait_until("the online refund is on the check", lambda: first.party.check()["refunds"])
    first.party.close()

    second = join(place, team, OPEN_TABLE, "Yatzil", first.device)
    second.phone.post("/api/chat", {"question": "¿Abren el domingo?", "lang": "es"})
    second.party.advance(second.order(place.line("Jocón"), place.line("Ron")), "SUBMITTED", "IN_KITCHEN")
    second.phone.post("/api/diner/cart/items", place.line("Flan", notes="dos cucharas"))
    second.phone.post("/api/diner/service-calls", {"reason": "más tortillas"})
    second.phone.post("/api/diner/check", {})
    return second


def serve_and_erase(place: Restaurant, team: Team) -> Diner:
    diner = join(place, team, "M-03", ERASED_NAME, team.admin.anonymous())
    profile = {"name": f"{ERASED_NAME} Tzul", "email": f"{ERASED_NAME.lower()}@example.com"}
    diner.device.post("/api/customer/register", {**profile, "consents": {"marketing": True, "analytics": True}})
    diner.device.call("PATCH", "/api/diner/preferences", {"diets": ["vegetarian"]})
    diner.phone.post("/api/chat", {"question": f"Soy {ERASED_NAME}. ¿Tienen flan?", "lang": "es"})
    diner.party.serve(diner.order(place.line("Flan", 3)))
    diner.party.pay_the_rest("CASH")
    diner.party.close()
    diner.device.call("DELETE", "/api/customer/me")
    return diner
