"""What staff do for a party at a table."""

from __future__ import annotations

from dataclasses import dataclass

from client import Client, Json


@dataclass(frozen=True)
class Party:
    waiter: Client
    manager: Client
    table_id: str
    session_id: str

    @staticmethod
    def seat(waiter: Client, manager: Client, table_id: str) -> Party:
        seated = waiter.post(f"/api/waiter/tables/{table_id}/activate", {"diner_count": 2})
        return Party(waiter, manager, table_id, seated["session_id"])

    def order(self, *lines: Json) -> str:
        """Returns the round's id."""
        placed = self.waiter.post(f"/api/waiter/sessions/{self.session_id}/rounds", {"items": lines})
        return str(placed["round_id"])

    def advance(self, round_id: str, *statuses: str) -> None:
        for status in statuses:
            self.manager.post(f"/api/kitchen/rounds/{round_id}/status", {"status": status})

    def serve(self, round_id: str) -> None:
        self.advance(round_id, "SUBMITTED", "IN_KITCHEN", "READY", "SERVED")

    def cancel(self, round_id: str, reason: str) -> None:
        self.waiter.post(f"/api/kitchen/rounds/{round_id}/status", {"status": "CANCELED", "reason": reason})

    def check(self) -> Json:
        return self.waiter.post(f"/api/waiter/sessions/{self.session_id}/check", {})

    def item_id(self, name: str) -> str:
        return str(next(item["id"] for item in self.check()["items"] if item["product_name"] == name))

    def void(self, round_id: str, name: str, qty: int, reason: str) -> None:
        path = f"/api/waiter/rounds/{round_id}/items/{self.item_id(name)}/void"
        self.manager.post(path, {"qty": qty, "reason": reason})

    def discount(self, reason: str, **how: Json) -> None:
        check_id = self.check()["check_id"]
        self.manager.post(f"/api/billing/check/{check_id}/discounts", {"reason": reason, **how})

    def pay(self, method: str, cents: int, **more: Json) -> str:
        """Returns the payment's id."""
        payment = {"check_id": self.check()["check_id"], "manual_method": method, "amount_cents": cents, **more}
        return str(self.waiter.post("/api/waiter/payments/manual", payment)["payment_id"])

    def pay_the_rest(self, method: str, **more: Json) -> str:
        return self.pay(method, self.check()["remaining_cents"], **more)

    def refund(self, payment_id: str, cents: int, reason: str, *, reopens: bool) -> None:
        refund = {"amount_cents": cents, "reason": reason, "reopens": reopens}
        self.manager.post(f"/api/billing/payments/{payment_id}/refunds", refund)

    def close(self) -> None:
        self.waiter.post(f"/api/waiter/tables/{self.table_id}/close", {})
