"""Checkout Pro. An account is any token that starts with TEST-, and its webhook secret is `secret-<token>`.

An account is in Mexico, unless its token ends with another site's id, as TEST-house-MCO does.
"""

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

SITES = {"MLA": "ARS", "MLB": "BRL", "MLC": "CLP", "MCO": "COP", "MLM": "MXN", "MPE": "PEN", "MLU": "UYU"}
WHOLE_CURRENCIES = ["CLP", "COP"]
LOCAL_PER_USD = 20
DETAILS = {"approved": "accredited", "rejected": "cc_rejected_insufficient_amount", "cancelled": "expired"}
preferences, payments, refunds = (STATE.setdefault(name, []) for name in ["preferences", "payments", "refunds"])
answered = {}


def account(request):
    require(request.bearer().startswith("TEST-"), "invalid access token", 401)
    return request.bearer()


def site(request):
    suffix = account(request)[-3:]
    return suffix if suffix in SITES else "MLM"


def once(request, act):
    key = request.headers.get("x-idempotency-key")
    require(key, "Header X-Idempotency-Key can't be null")
    if (account(request), key) not in answered:
        answered[account(request), key] = dict(act(request.json()))
    return Reply(201, answered[account(request), key])


def amount(value, currency):
    require(type(value) in (int, float) and value > 0, "the amount must be a positive number")
    require(currency not in WHOLE_CURRENCIES or type(value) is int, "the amount must be an integer")
    require(Decimal(str(value)).as_tuple().exponent >= -2, "the amount has too many decimals")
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


@route("GET", "/users/me")
def user(request):
    return {"id": 1, "site_id": site(request)}


@route("POST", "/checkout/preferences")
def create_preference(request):
    def create(new):
        require(new.get("items"), "items needed")
        local = SITES[site(request)]
        for item in new["items"]:
            require(item["currency_id"] in [local, "USD"], "currency_id invalid")
            require(item["title"] and type(item["quantity"]) is int and item["quantity"] > 0, "invalid_items")
            price = amount(item["unit_price"], item["currency_id"])
            if item["currency_id"] == "USD":
                item.update(currency_id=local, unit_price=round(price * LOCAL_PER_USD))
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


def refunds_of(payment):
    return [it for it in refunds if it["payment_id"] == payment["id"]]


def renders_in_process(request):
    return request.headers.get("x-render-in-process-refunds") == "true"


def return_money(payment, refund):
    returned = Decimal(str(payment["transaction_amount_refunded"])) + Decimal(str(refund["amount"]))
    is_whole = returned == Decimal(str(payment["transaction_amount"]))
    status = {"status": "refunded"} if is_whole else {"status_detail": "partially_refunded"}
    change(payment, transaction_amount_refunded=float(returned), **status)


def add_refund(payment, value, status):
    refunds.append({"id": len(refunds) + 1, "payment_id": payment["id"], "status": status, "amount": value})
    if status == "approved":
        return_money(payment, refunds[-1])
    return refunds[-1]


@route("POST", r"/v1/payments/(\d+)/refunds")
def create_refund(request, number):
    """A payment with `in_contingency` is a Pix whose refunds stay in process until a test ends them."""

    def make(new):
        payment = find(request, number)
        require(payment["status"] == "approved", "The action requested is not valid for the current payment state")
        in_process = [it["amount"] for it in refunds_of(payment) if it["status"] == "in_process"]
        taken = sum(Decimal(str(it)) for it in [payment["transaction_amount_refunded"], *in_process])
        asked = amount(new["amount"], payment["currency_id"])
        require(taken + asked <= Decimal(str(payment["transaction_amount"])), "Invalid refund amount")
        refund = add_refund(payment, new["amount"], "in_process" if payment.get("in_contingency") else "approved")
        require(refund["status"] == "approved" or renders_in_process(request), "the refund could not be completed")
        return refund

    return once(request, make)


@route("GET", r"/v1/payments/(\d+)/refunds")
def list_refunds(request, number):
    known = refunds_of(find(request, number))
    return [it for it in known if it["status"] != "in_process" or renders_in_process(request)]


@route("GET", r"/v1/payments/(\d+)/refunds/(\d+)")
def get_refund(request, number, refund_id):
    found = [it for it in list_refunds(request, number) if it["id"] == int(refund_id)]
    require(found, "Refund not found", 404)
    return found[0]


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


@route("POST", r"/control/payments/(\d+)/refunds")
def refund_in_silence(request, number):
    new = request.json()
    return add_refund(next(it for it in payments if it["id"] == int(number)), new["amount"], new["status"])


@route("PUT", r"/control/refunds/(\d+)")
def end_refund(request, number):
    refund = refunds[int(number) - 1]
    refund["status"] = request.json()["status"]
    if refund["status"] == "approved":
        return_money(next(it for it in payments if it["id"] == refund["payment_id"]), refund)
    return refund


@route("POST", "/control/expire-keys")
def expire_keys(_request):
    answered.clear()
