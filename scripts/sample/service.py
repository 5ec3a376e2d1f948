"""The parties that waiters seat, with every way in which a check is lowered or paid back."""

from __future__ import annotations

from party import Party
from restaurant import ASSIGNMENT_DAY, Restaurant
from staff import Team


def serve_party_with_discounts(place: Restaurant, team: Team) -> None:
    party = Party.seat(team.leaver, team.manager, place.table_ids["M-01"])
    avocado = place.products["Jocón"]["modifier_groups"][0]["options"][0]["id"]
    meal = party.order(
        place.line("Pepián", 3),
        place.line("Jocón", modifier_ids=[avocado], notes="sin cebolla"),
        place.line("Horchata", 3),
        place.line("Ron", 2),
        {"promotion_id": place.promotion_id, "qty": 1},
    )
    party.serve(meal)
    party.void(meal, "Pepián", 1, "llegó frío")
    repeated = party.order(place.line("Flan", 2))
    party.cancel(repeated, "repetida")
    party.discount("cortesía", amount_cents=500, item_id=party.item_id("Ron"))
    party.discount("demora", percent=15)

    party.pay("CASH", 10000, tip_cents=1000, tendered_cents=20000)
    mistaken = party.pay("TRANSFER", 3000)
    party.refund(mistaken, 3000, "mesa equivocada", reopens=True)
    card = party.pay_the_rest("CARD", tip_cents=1500)
    party.close()
    party.refund(card, 1200, "reclamo", reopens=False)


def serve_party_that_returns_a_dish(place: Restaurant, team: Team) -> None:
    party = Party.seat(team.waiter, team.manager, place.table_ids["M-01"])
    meal = party.order(place.line("Jocón"), place.line("Flan"))
    party.serve(meal)
    party.pay("CASH", 5800, item_ids=[party.item_id("Jocón")])
    flan = party.pay("CARD", 2200, item_ids=[party.item_id("Flan")])
    party.refund(flan, 2200, "cortado", reopens=False)
    party.void(meal, "Flan", 1, "cortado")
    party.close()


def serve_party_at_second_branch(place: Restaurant, team: Team) -> None:
    roles = [{"role": "WAITER", "branch_id": branch} for branch in [place.branch_id, place.second_branch_id]]
    other_waiter = {"nombre_usuario": "paloma", "password": "paloma123", "first_name": "Paloma", "branch_roles": roles}
    other_waiter_id = team.admin.post("/api/admin/staff", other_waiter)["id"]
    assignments = [{"waiter_id": other_waiter_id, "sector_id": place.sector_id}]
    roster = {"branch_id": place.second_branch_id, "date": ASSIGNMENT_DAY, "assignments": assignments}
    team.admin.call("PUT", "/api/admin/assignments", roster)

    party = Party.seat(team.admin, team.admin, place.table_ids["T-01"])
    party.serve(party.order(place.line("Ceviche", 2)))
    party.pay_the_rest("CASH")
    party.close()


def leave_party_part_paid(place: Restaurant, team: Team) -> dict[str, str]:
    """`app/tests/suite/samples.rs` works out what is left to pay from these figures."""
    party = Party.seat(team.waiter, team.manager, place.table_ids["M-02"])
    meal = party.order(place.line("Pepián", 2), place.line("Ron", 3), place.line("Flan"))
    party.serve(meal)
    party.void(meal, "Flan", 1, "no lo pidieron")
    party.discount("cumpleaños", percent=10)
    cash = party.pay("CASH", 5000)
    card = party.pay("CARD", 4000, tip_cents=400)
    party.refund(card, 1500, "cobro de más", reopens=True)
    party.refund(cash, 500, "demora", reopens=False)
    return {"table_id": party.table_id, "check_id": party.check()["check_id"]}
