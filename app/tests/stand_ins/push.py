"""A Web Push service with its browsers (RFCs 8030, 8291 and 8292), and FCM's HTTP v1 API with Google's OAuth."""

import json
import re
import secrets
import time
from functools import cache
from urllib.parse import parse_qsl

import http_ece
import jwt
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from jwt.utils import base64url_decode, base64url_encode
from server import STATE, Reply, require, route

EMAIL = "push@bitacora.example"
pushes = STATE.setdefault("pushes", [])
browsers, access_tokens = {}, set()


def claims_of(token, key, algorithm, audience, longest):
    try:
        claims = jwt.decode(token, key, [algorithm], audience=audience, options={"require": ["exp", "aud"]})
    except jwt.PyJWTError as error:
        raise Reply(401, {"message": str(error)}) from error
    require(claims["exp"] <= time.time() + longest, "the token lasts too long", 401)
    return claims


@route("POST", r"/control/subscribe/([\w-]+)")
def subscribe(request, name):
    key, auth = ec.generate_private_key(ec.SECP256R1()), secrets.token_bytes(16)
    browsers[name] = (key, auth, request.json()["applicationServerKey"])
    public = key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    keys = {"p256dh": base64url_encode(public).decode(), "auth": base64url_encode(auth).decode()}
    return {"endpoint": f"{request.origin}/push/{name}", "expirationTime": None, "keys": keys}


@route("POST", r"/push/([\w-]+)")
def web_push(request, name):
    require(name in browsers, "no such subscription", 404)
    (key, auth, sender), headers = browsers[name], request.headers
    vapid = re.fullmatch(r"vapid t=(\S+), ?k=(\S+)", headers.get("authorization", ""))
    require(vapid, "VAPID is required", 401)
    require(vapid[2] == sender, "this subscription is another sender's", 403)
    public = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), base64url_decode(sender))
    subject = claims_of(vapid[1], public, "ES256", request.origin, 24 * 3600)["sub"]
    require(subject.startswith(("mailto:", "https:")), "the subject is no contact", 401)
    require(headers.get("ttl", "").isdigit() and headers["content-encoding"] == "aes128gcm", "TTL or encoding")
    require(re.fullmatch(r"[\w-]{1,32}", headers["topic"]), "a topic is at most 32 characters of Base64")
    require(headers["urgency"] in ["very-low", "low", "normal", "high"], "no such urgency")
    require(len(request.body) <= 4096, "too large", 413)
    message = json.loads(http_ece.decrypt(request.body, private_key=key, auth_secret=auth, version="aes128gcm"))
    pushes.append({"to": name, "ttl": int(headers["ttl"]), **message})
    return Reply(201)


@cache
def account_key():
    return rsa.generate_private_key(65537, 2048)


@route("GET", "/control/service-account")
def service_account(request):
    key = account_key().private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()
    return {"project_id": "finca", "client_email": EMAIL, "private_key": key, "token_uri": f"{request.origin}/token"}


@route("POST", "/token")
def grant(request):
    form = dict(parse_qsl(request.body.decode()))
    require(form["grant_type"] == "urn:ietf:params:oauth:grant-type:jwt-bearer", "unsupported_grant_type")
    claims = claims_of(form["assertion"], account_key().public_key(), "RS256", f"{request.origin}/token", 3600)
    require(claims["iss"] == EMAIL and claims["exp"] - claims["iat"] <= 3600, "invalid_grant")
    require("https://www.googleapis.com/auth/firebase.messaging" in claims["scope"].split(), "invalid_scope")
    access_tokens.add(token := secrets.token_hex())
    return {"access_token": token, "expires_in": 3599, "token_type": "Bearer"}


@route("POST", "/v1/projects/finca/messages:send")
def fcm(request):
    require(request.bearer() in access_tokens, "UNAUTHENTICATED", 401)
    message = request.json()["message"]
    if message["token"] == "uninstalled":
        detail = {"@type": "type.googleapis.com/google.firebase.fcm.v1.FcmError", "errorCode": "UNREGISTERED"}
        raise Reply(404, {"error": {"code": 404, "status": "NOT_FOUND", "details": [detail]}})
    texts = [*message["data"].values(), *message["apns"]["headers"].values()]
    ttl = re.fullmatch(r"(\d+)s", message["android"]["ttl"])
    require(ttl and int(ttl[1]) <= 2_419_200 and all(isinstance(it, str) for it in texts), "INVALID_ARGUMENT")
    require(len(request.body) <= 4096, "INVALID_ARGUMENT")
    pushes.append({"to": message["token"], "ttl": int(ttl[1]), **message["notification"], **message["data"]})
    return {"name": f"projects/finca/messages/{len(pushes)}"}
