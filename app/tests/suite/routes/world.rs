//! One of everything, and a well-formed request for each route.

use std::collections::BTreeMap;

use crate::harness::*;

/// What belongs to the whole tenant, and so to the staff of any branch.
pub const SHARED: [&str; 8] = [
    "teams",
    "form-categories",
    "subcategories",
    "allergens",
    "recipes",
    "ingredient-groups",
    "ingredients",
    "terms",
];

const FILE: &str = "A";

pub struct Route {
    pub method: String,
    pub path: String,
    /// The names of the security schemes that it takes.
    pub takes: String,
    /// It names the roles that may call it.
    pub description: String,
}

/// One of everything, in one tenant, by the word that comes before its id in a path.
pub struct World {
    pub t: Tenant,
    pub ids: BTreeMap<&'static str, String>,
    pub form: Value,
    pub diner: Diner,
}

/// Corrections, a receipt, a drawer and a day's report. The party has a table of its own.
async fn money_ids(t: &Tenant) -> [(&'static str, String); 6] {
    let session = t.party().await;
    t.place(&session, t.order()).await;
    let check = t.check(&session).await;
    let payment = text(&t.pay(&check, 100).await.is(201)["payment_id"]);
    let create = async |path: String, body: Value| {
        t.admin
            .post(&format!("/api/billing/{path}"), body)
            .await
            .id()
    };
    let correction = json!({"amount_cents": 1, "reason": "x"});
    let day = json!({"branch_id": t.branch, "business_day": "2026-01-05"});
    [
        (
            "discounts",
            create(format!("check/{check}/discounts"), correction.clone()).await,
        ),
        (
            "refunds",
            create(format!("payments/{payment}/refunds"), correction).await,
        ),
        (
            "write-offs",
            create(
                format!("sessions/{session}/write-offs"),
                json!({"reason": "x"}),
            )
            .await,
        ),
        (
            "receipts",
            create(format!("check/{check}/receipt"), json!({})).await,
        ),
        (
            "drawers",
            create(
                "drawers".into(),
                json!({"branch_id": t.branch, "float_cents": 0}),
            )
            .await,
        ),
        (
            "days",
            text(&t.admin.post("/api/admin/days/close", day).await.is(200)["id"]),
        ),
    ]
}

/// An imported form, with a picture.
async fn imported_ids(t: &Tenant) -> [(&'static str, String); 2] {
    let form = t
        .xlsform(&[("survey", "type | name | label\ntext | a | A")])
        .await;
    t.admin
        .send("PUT", &path(&form, "/media/a.png"), FILE)
        .await
        .unwrap()
        .is(200);
    [
        ("imported form", text(&form["id_formulario"])),
        (
            "imported version",
            text(&form["version_vigente"]["id_index_version"]),
        ),
    ]
}

impl World {
    pub async fn of(t: Tenant) -> Self {
        let sha256 = hex::encode(ring::digest::digest(&ring::digest::SHA256, FILE.as_bytes()));
        let fields = [
            field("lote", "string", json!({})),
            field("firma", "firm", json!({})),
            group("g", json!([field("x", "date", json!({}))])),
            field("clip", "file", json!({})),
        ];
        let table = t.table().await;
        let form = t.publish(json!(fields)).await;
        let entry = t
            .admin
            .get(
                &t.capture(
                    &form,
                    "2026-03-01T10:00",
                    json!({"lote": "A", "firma": PNG, "clip": {"sha256": sha256, "media_type": "video/mp4", "bytes": FILE.len()}}),
                )
                .await,
            )
            .await
            .is(200);
        let private = t.admin.post("/forms/drafts", t.draft()).await.id();
        let diner = t.qr(&table).await.join("Ana", None).await;
        let session = diner.get("session_id");
        let round = t
            .advance(&t.place(&session, t.order()).await, "SUBMITTED")
            .await
            .is(200);
        let check = t.check(&session).await;
        let hire = async |email| {
            t.admin
                .post("/api/admin/staff", t.new_staff(email, "WAITER"))
                .await
                .id()
        };
        let mut ids = BTreeMap::from([
            ("tenant", t.id.clone()),
            ("branches", t.branch.clone()),
            ("categories", t.category.clone()),
            ("products", t.product.clone()),
            ("staff", hire("one@x.example").await),
            ("leaver", hire("two@x.example").await),
            ("tables", table),
            ("free table", t.table().await),
            ("diners", diner.get("diner_id")),
            ("device", diner.get("device_id")),
            (
                "service-calls",
                diner.post("service-calls", json!({})).await.id(),
            ),
            (
                "line",
                text(&diner.add(&t.product, 1).await["items"][0]["id"]),
            ),
            ("rounds", text(&round["id"])),
            ("items", text(&round["items"][0]["id"])),
            ("tickets", text(&round["tickets"][0]["id"])),
            (
                "payments",
                text(&t.pay(&check, 100).await.is(201)["payment_id"]),
            ),
            ("check", check),
            ("streams", session.clone()),
            ("sessions", session),
            ("forms", text(&form["id_formulario"])),
            ("drafts", private),
            (
                "versions",
                text(&form["version_vigente"]["id_index_version"]),
            ),
            (
                "groups",
                text(&form["paginas"][0]["campos"][2]["config"]["id_group"]),
            ),
            ("entries", text(&entry["id"])),
            ("attachments", text(&entry["answers"]["firma"]["blob"])),
            (
                "datasets",
                text(&t.upload("ours&personal=true", "name\nA").await.is(201)["fuente_id"]),
            ),
            (
                "api-keys",
                t.admin
                    .post("/api/admin/api-keys", json!({"name": "K"}))
                    .await
                    .id(),
            ),
        ]);
        ids.insert("uploads", sha256);
        ids.extend(money_ids(&t).await);
        ids.extend(imported_ids(&t).await);
        let mut world = Self {
            t,
            ids,
            form,
            diner,
        };
        for plural in SHARED
            .into_iter()
            .chain(["promotions", "sectors", "documents"])
        {
            let id = world.t.add(plural, world.record(plural).unwrap()).await;
            world.ids.insert(plural, id);
        }
        world
    }

    pub fn is_named_in(&self, text: &str, but_for: &[&str]) -> bool {
        self.ids
            .iter()
            .any(|(what, id)| !but_for.contains(what) && text.contains(id))
    }

    /// A new record of the set-up.
    pub fn record(&self, plural: &str) -> Option<Value> {
        let t = &self.t;
        let name = Uuid::new_v4();
        Some(match plural {
            "branches" => json!({"name": "B", "slug": name, "timezone": "UTC", "currency": "USD"}),
            "sectors" | "tables" | "categories" => json!({"branch_id": t.branch, "name": name}),
            "documents" => json!({"branch_id": t.branch, "name": name, "text": "A"}),
            "subcategories" | "products" => {
                json!({"category_id": t.category, "name": name, "branch_prices": []})
            }
            "promotions" => {
                json!({"name": name, "price_cents": 1, "branch_ids": [t.branch], "items": [{"product_id": t.product, "qty": 1}]})
            }
            "allergens" | "recipes" | "ingredient-groups" | "ingredients" | "terms" | "teams"
            | "form-categories" | "api-keys" => {
                json!({"name": name, "kind": "FLAVOR"})
            }
            _ => return None,
        })
    }

    /// A well-formed request about this world's things: its URL and its body.
    pub fn example(&self, Route { method, path, .. }: &Route) -> (String, String) {
        let t = &self.t;
        let ids = &self.ids;
        let is_about_import = path.ends_with("/workbook") || path.contains("/media/");
        let mut words = path.split('/').collect::<Vec<_>>();
        for n in (1..words.len()).rev() {
            let what = match words[n - 1] {
                "tables" if path.ends_with("/activate") => "free table",
                "items" if path.contains("/cart/") => "line",
                "forms" if ["draft", "publish", "retire"].contains(&words[words.len() - 1]) => {
                    "drafts"
                }
                "forms" if is_about_import => "imported form",
                "versions" if is_about_import => "imported version",
                word => word,
            };
            words[n] = match words[n] {
                "{part}" => "0",
                "{name}" if what == "media" => "a.png",
                word if word.starts_with('{') => &ids[what],
                word => word,
            };
        }
        let url = words.join("/");
        let in_branch = format!("{path}?branch_id={}", t.branch);
        let body = match path.trim_start_matches("/api/") {
            "waiter/tables"
            | "waiter/sessions"
            | "waiter/assignment"
            | "kitchen/rounds"
            | "kitchen/tickets"
            | "customer/suggestions" => return (in_branch, String::new()),
            rest if method == "GET"
                && (rest.starts_with("admin/reports/") || rest == "admin/assignments") =>
            {
                return (in_branch, String::new());
            }
            "billing/books" | "billing/drawers" if method == "GET" => {
                return (in_branch, String::new());
            }
            "admin/menu/import" => return (in_branch, "name,price\nFlan,1".into()),
            "admin/documents/upload" => {
                return (format!("{in_branch}&name={}", Uuid::new_v4()), "A".into());
            }
            "admin/datasets" if method == "POST" => {
                return (format!("{path}?nombre=new"), "name\nA".into());
            }
            "/forms/import" => return (url, "type,name,label\ntext,a,A".into()),
            _ if method == "GET" || method == "DELETE" => return (url, String::new()),
            "/forms/{id}/media/{name}" | "/forms/entries/{id}/uploads/{sha256}/{part}" => {
                return (url, FILE.into());
            }
            "/forms/entries/{id}/uploads/{sha256}" => json!({}),
            "auth/password" => {
                json!({"current_password": "not this one", "new_password": PASSWORD})
            }
            "admin/staff" => t.new_staff(&format!("{}@x.example", Uuid::new_v4()), "WAITER"),
            "admin/staff/{id}/password" => json!({"new_password": PASSWORD}),
            "admin/erasures" => json!({"person_id": ids["leaver"]}),
            "admin/tables/bulk" => json!({"branch_id": t.branch, "count": 1}),
            "admin/assignments" => {
                json!({"branch_id": t.branch, "date": "2026-01-05", "assignments": [{"waiter_id": ids["staff"], "sector_id": ids["sectors"]}]})
            }
            "admin/assignments/copy" => {
                json!({"branch_id": t.branch, "from": "2026-01-05", "to": "2026-01-06"})
            }
            "admin/products/{id}/sold-out" => json!({"branch_id": t.branch, "sold_out": false}),
            "admin/recipes/{id}/products" => self.record("products").unwrap(),
            "waiter/tables/{id}/activate" => json!({"diner_count": 1}),
            "waiter/sessions/{id}/rounds" => t.order(),
            "waiter/sessions/{id}/move" => json!({"table_id": ids["tables"]}),
            "waiter/service-calls/{id}/status" => json!({"status": "ACKED"}),
            "waiter/rounds/{id}/items/{item_id}/void" => json!({"qty": 1, "reason": "x"}),
            "waiter/payments/manual" => {
                json!({"check_id": ids["check"], "amount_cents": 1, "manual_method": "CASH"})
            }
            "kitchen/rounds/{id}/status" => json!({"status": "IN_KITCHEN"}),
            "kitchen/tickets/{id}/status" => json!({"status": "IN_PROGRESS"}),
            "billing/check/{id}/split" | "diner/check/split" => json!({"parts": 2}),
            "billing/check/{id}/discounts" | "billing/payments/{id}/refunds" => {
                json!({"amount_cents": 1, "reason": "x"})
            }
            "billing/payments/{id}/method" => json!({"manual_method": "CARD", "reason": "x"}),
            "billing/drawers" => json!({"branch_id": t.branch, "float_cents": 0}),
            "billing/drawers/{id}/movements" => {
                json!({"kind": "PAY_IN", "amount_cents": 1, "reason": "x"})
            }
            "billing/drawers/{id}/count" => json!({"counted_cents": 0}),
            "billing/drawers/{id}/recount" => json!({"counted_cents": 1, "reason": "x"}),
            "admin/days/close" => json!({"branch_id": t.branch, "business_day": "2026-01-05"}),
            _ if ["withdrawal", "write-offs", "reopen"].contains(words.last().unwrap()) => {
                json!({"reason": "x"})
            }
            "billing/mercadopago/preference"
            | "billing/check/{id}/receipt"
            | "billing/refunds/{id}/credit-note" => json!({}),
            "admin/payment-account" => json!({"access_token": "a", "webhook_secret": "b"}),
            "chat" => json!({"question": "jocón"}),
            "diner/cart/items" => t.order()["items"][0].take(),
            "customer/register" => json!({"name": "Ana", "consents": {"personalization": true}}),
            "/forms"
            | "/forms/{id}/versions"
            | "/forms/drafts"
            | "/forms/{id}/draft"
            | "/forms/preview" => t.draft(),
            "/forms/entries" => t.entry(&self.form, json!({"lote": "A"})),
            "/forms/entries/batch" => {
                json!({"entries": [t.entry(&self.form, json!({"lote": "A"}))]})
            }
            "/forms/entries/{id}" => json!({"answers": {}}),
            "/forms/entries/{id}/review" => json!({"decision": "approved"}),
            _ if method == "PATCH" || path.starts_with("/api/diner/") => json!({}),
            _ if [
                "logout",
                "restore",
                "rotate",
                "close",
                "check",
                "retire",
                "publish",
                "erase",
                "push-token",
                "login-code",
            ]
            .contains(words.last().unwrap()) =>
            {
                json!({})
            }
            rest => rest
                .strip_prefix("admin/")
                .and_then(|plural| self.record(plural))
                .unwrap_or_else(|| panic!("{path} has no example")),
        };
        (url, body.to_string())
    }

    /// The answer, and the request as text.
    pub async fn try_as(&self, client: &Client, route: &Route) -> (Answer, String) {
        let (url, body) = self.example(route);
        (
            client
                .send(&route.method, &url, body.clone())
                .await
                .unwrap(),
            format!("{} {url} {body}", route.method),
        )
    }
}
