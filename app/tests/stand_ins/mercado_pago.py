"""Checkout Pro. An account is any token that starts with TEST-, and its webhook secret is `secret-<token>`."""

import hashlib
import hmac
import html
import json
import re
import time
import uuid
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from server import STATE, Reply, changed, require, route

DECIMALS = {"ARS": 2, "BRL": 2, "CLP": 0, "COP": 2, "GTQ": 2, "MXN": 2, "PEN": 2, "USD": 2, "UYU": 2}
DETAILS = {"approved": "accredited", "rejected": "cc_rejected_insufficient_amount", "cancelled": "expired"}
preferences, payments, refunds = (STATE.setdefault(name, []) for name in ["preferences", "payments", "refunds"])
answered = {}


def account(request):
    require(request.bearer().startswith("TEST-"), "invalid access token", 401)
    return request.bearer()


def once(request, act):
    key = request.headers.get("x-idempotency-key")
    require(key, "Header X-Idempotency-Key can't be null")
    if (account(request), key) not in answered:
        answered[account(request), key] = act(request.json())
    return Reply(201, answered[account(request), key])


def amount(value, currency):
    require(type(value) in (int, float) and value > 0, "the amount must be a positive number")
    require(-Decimal(str(value)).as_tuple().exponent <= DECIMALS[currency], "the amount has too many decimals")
    return Decimal(str(value))


def change(payment, **fields):
    if "status" in fields:
        payment["status_detail"] = DETAILS.get(fields["status"], fields["status"])
    now = datetime.now(timezone(timedelta(hours=-4))).isoformat(timespec="milliseconds")
    payment.update({"date_last_updated": now, **fields})
    return payment


def find(request, number):
    found = [it for it in payments if (str(it["id"]), it["account"]) == (number, account(request))]
    require(found, "Payment not found", 404)
    return found[0]


@route("POST", "/checkout/preferences")
def create_preference(request):
    def create(new):
        require(new.get("items"), "items needed")
        for item in new["items"]:
            require(item["currency_id"] in DECIMALS, "currency_id invalid")
            require(item["title"] and type(item["quantity"]) is int and item["quantity"] > 0, "invalid_items")
            amount(item["unit_price"], item["currency_id"])
        require(re.fullmatch(r"[\w-]{1,64}", new["external_reference"]), "invalid external_reference")
        require(len(new["notification_url"]) <= 248, "notification_url is too long")
        require("auto_return" not in new or new["back_urls"]["success"], "back_url.success must be defined")
        expiry = datetime.strptime(new["expiration_date_to"], "%Y-%m-%dT%H:%M:%S.%f%z")
        require(expiry > datetime.now(timezone.utc), "invalid_expiration_date_to")
        page = f"{request.origin}/checkout/{len(preferences)}"
        preferences.append({**new, "id": str(len(preferences)), "init_point": page, "account": account(request)})
        return preferences[-1]

    return once(request, create)


@route("GET", "/v1/payments/search")
def search(request):
    wanted = (account(request), request.query["external_reference"])
    found = [it for it in payments if (it["account"], it["external_reference"]) == wanted]
    return {"paging": {"total": len(found)}, "results": found[:: -1 if request.query["criteria"] == "desc" else 1]}


route("GET", r"/v1/payments/(\d+)")(find)


@route("POST", r"/v1/payments/(\d+)/refunds")
def refund(request, number):
    def make(new):
        payment = find(request, number)
        require(payment["status"] == "approved", "The action requested is not valid for the current payment state")
        whole, returned = (Decimal(str(payment[it])) for it in ["transaction_amount", "transaction_amount_refunded"])
        returned += amount(new["amount"], payment["currency_id"])
        require(returned <= whole, "Invalid refund amount")
        status = {"status": "refunded"} if returned == whole else {"status_detail": "partially_refunded"}
        change(payment, transaction_amount_refunded=float(returned), **status)
        refunds.append({"id": len(refunds) + 1, "payment_id": payment["id"], "status": "approved", **new})
        return refunds[-1]

    return once(request, make)


def pay(preference, fields):
    item = preference["items"][0]
    payment = {name: preference[name] for name in ["account", "external_reference", "notification_url"]}
    payment.update(id=20_359_978_000 + len(payments), currency_id=item["currency_id"], transaction_amount_refunded=0)
    payments.append(change(payment, **{"status": "approved", "transaction_amount": item["unit_price"], **fields}))
    return payment


def notify(payment, secret=None):
    """Returns the webhook's status."""
    url, request_id, ts = payment["notification_url"], str(uuid.uuid4()), int(time.time() * 1000)
    require(urlsplit(url).hostname == "127.0.0.1", "this stand-in calls loopback alone")
    manifest = f"id:{payment['id']};request-id:{request_id};ts:{ts};"
    tag = hmac.new((secret or f"secret-{payment['account']}").encode(), manifest.encode(), hashlib.sha256).hexdigest()
    headers = {"content-type": "application/json", "x-request-id": request_id, "x-signature": f"ts={ts},v1={tag}"}
    body = json.dumps({"action": "payment.updated", "type": "payment", "data": {"id": str(payment["id"])}})
    notice = Request(f"{url}&data.id={payment['id']}&type=payment", body.encode(), headers)
    changed.release()
    try:
        return build_opener(ProxyHandler({})).open(notice, timeout=22).status
    except HTTPError as error:
        return error.code
    finally:
        changed.acquire()


@route("GET", r"/checkout/(\d+)")
def page(_request, number):
    item = preferences[int(number)]["items"][0]
    return f"""<!doctype html><title>Checkout</title><link rel=icon href=data:,>
        <h1>{html.escape(item["title"])}: {item["unit_price"]}</h1>
        <form method=post><button formaction=/checkout/{number}/approved>Pay</button>
        <button formaction=/checkout/{number}/rejected>Pay with an empty card</button></form>"""


@route("POST", r"/checkout/(\d+)/(approved|rejected)")
def pay_on_page(_request, number, status):
    preference = preferences[int(number)]
    payment = pay(preference, {"status": status})
    notify(payment)
    back = preference["back_urls"]["success" if status == "approved" else "failure"]
    query = f"payment_id={payment['id']}&status={status}&external_reference={payment['external_reference']}"
    return Reply(303, headers={"location": f"{back}?{query}"})


@route("POST", r"/control/checkout/(\d+)")
def pay_in_silence(request, number):
    return pay(preferences[int(number)], request.json())


@route("PUT", r"/control/payments/(\d+)")
def change_in_silence(request, number):
    return change(next(it for it in payments if it["id"] == int(number)), **request.json())


@route("POST", r"/control/payments/(\d+)/notice")
def send_notice(request, number):
    return notify(next(it for it in payments if it["id"] == int(number)), **request.json())
