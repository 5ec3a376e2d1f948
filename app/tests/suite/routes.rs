//! Walks every route in the OpenAPI document. A new route fails here until it has an example.

use std::collections::BTreeMap;

use crate::harness::*;

/// Making a route public takes a change here too.
const PUBLIC: &str = "/ /api/auth/login /api/auth/qr-login /api/auth/refresh /api/billing/webhook /api/health
    /api/health/detailed /api/public/branches /api/public/features /api/public/forms/{tenant_slug} /api/public/menu/{branch_slug} /api/tables/code/{code}/session /auth/login
    /auth/qr/login /auth/refresh /health /health/detailed /metrics";
/// What belongs to the whole tenant, and so to the staff of any branch.
const SHARED: [&str; 8] = [
    "teams",
    "form-categories",
    "subcategories",
    "allergens",
    "recipes",
    "ingredient-groups",
    "ingredients",
    "terms",
];

struct Route {
    method: String,
    path: String,
    /// The names of the security schemes that it takes.
    takes: String,
    /// It names the roles that may call it.
    description: String,
}

/// One of everything, in one tenant, by the word that comes before its id in a path.
struct World {
    t: Tenant,
    ids: BTreeMap<&'static str, String>,
    form: Value,
    diner: Diner,
}

impl World {
    async fn of(t: Tenant) -> Self {
        let fields = [
            field("lote", "string", json!({})),
            field("firma", "firm", json!({})),
            group("g", json!([field("x", "date", json!({}))])),
        ];
        let table = t.table().await;
        let form = t.publish(json!(fields)).await;
        let entry = t
            .admin
            .get(
                &t.capture(
                    &form,
                    "2026-03-01T10:00",
                    json!({"lote": "A", "firma": PNG}),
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
        let ids = BTreeMap::from([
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

    fn is_named_in(&self, text: &str, but_for: &[&str]) -> bool {
        self.ids
            .iter()
            .any(|(what, id)| !but_for.contains(what) && text.contains(id))
    }

    /// A new record of the set-up.
    fn record(&self, plural: &str) -> Option<Value> {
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
    fn example(&self, Route { method, path, .. }: &Route) -> (String, String) {
        let t = &self.t;
        let ids = &self.ids;
        let mut words = path.split('/').collect::<Vec<_>>();
        for n in (1..words.len()).rev() {
            let what = match words[n - 1] {
                "tables" if path.ends_with("/activate") => "free table",
                "items" if path.contains("/cart/") => "line",
                "forms" if ["draft", "publish", "retire"].contains(&words[words.len() - 1]) => {
                    "drafts"
                }
                word => word,
            };
            words[n] = if words[n].starts_with('{') {
                &ids[what]
            } else {
                words[n]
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
            "admin/menu/import" => return (in_branch, "name,price\nFlan,1".into()),
            "admin/documents/upload" => {
                return (format!("{in_branch}&name={}", Uuid::new_v4()), "A".into());
            }
            "admin/datasets" if method == "POST" => {
                return (format!("{path}?nombre=new"), "name\nA".into());
            }
            "/forms/import" => return (url, "type,name,label\ntext,a,A".into()),
            _ if method == "GET" || method == "DELETE" => return (url, String::new()),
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
            "billing/mercadopago/preference" => json!({}),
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
    async fn try_as(&self, client: &Client, route: &Route) -> (Answer, String) {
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

/// What ends something comes last.
async fn routes(node: &Node) -> Vec<Route> {
    let document = node.anonymous().get("/openapi.json").await.is(200);
    let mut routes = Vec::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let takes = operation["security"].to_string();
            let description = text(&operation["description"]);
            routes.push(Route {
                method: method.to_uppercase(),
                path: path.clone(),
                takes,
                description,
            });
        }
    }
    // Keys have their own tests.
    routes.retain(|route| !route.takes.contains("key"));
    let is_last = |route: &Route| {
        ["/api/auth/logout", "/api/diner/leave", "/api/customer/me"].contains(&&*route.path)
    };
    routes.sort_by_key(|route| {
        let ends = route.method == "DELETE" || route.path.ends_with("/erase");
        (
            is_last(route) && route.method != "GET",
            ends,
            !route.path.ends_with("/register"),
        )
    });
    routes
}

#[tokio::test]
async fn every_route_refuses_no_token_unless_declared_public_and_hides_other_tenants() {
    let (stack, node, t) = Stack::with_tenant().await;
    let world = World::of(t).await;
    let stranger = stack.tenant(&node, "other").await;
    let passer_by = stranger
        .qr(&stranger.table().await)
        .await
        .join("Luis", None)
        .await;
    let (public, private): (Vec<_>, Vec<_>) = routes(&node)
        .await
        .into_iter()
        .partition(|route| route.takes == "[]");
    assert_eq!(
        public.iter().map(|route| &*route.path).collect::<Vec<_>>(),
        PUBLIC.split_whitespace().collect::<Vec<_>>()
    );
    let count_events = format!(
        "select count(*) from event_store.events where tenant_id = '{}'",
        world.t.id
    );
    let events = stack.sql(&count_events).await;
    let (for_staff, for_diners): (Vec<_>, Vec<_>) = private
        .iter()
        .partition(|route| route.takes.contains("bearer"));
    let table_token_as_bearer = world.diner.phone.bearing(&world.diner.get("table_token"));

    for (routes, theirs, wrong_kind) in [
        (&for_staff, &stranger.admin, &table_token_as_bearer),
        (&for_diners, &passer_by.phone, &world.t.admin),
    ] {
        for route in routes {
            for client in [
                &node.anonymous(),
                &node.anonymous().bearing("not.a.token"),
                wrong_kind,
            ] {
                world
                    .try_as(client, route)
                    .await
                    .0
                    .refused(401, "invalid_token");
            }
            let (mut answer, request) = world.try_as(theirs, route).await;
            if route.path.ends_with("/batch") {
                answer.body = answer.body["results"][0]["problem"].take();
                answer.status = answer.body["status"].as_u64().unwrap() as u16;
            }
            assert!(
                !world.is_named_in(&request, &[])
                    || (answer.status == 404 && answer.body["errors"][0].is_object()),
                "{request}: {}",
                answer.body
            );
            assert!(
                !world.is_named_in(&answer.body.to_string(), &[]),
                "{request}: {}",
                answer.body
            );
        }
    }
    assert_eq!(stack.sql(&count_events).await, events);

    // The same requests find their things when the owner sends them, so those 404s hid something.
    let finding = for_diners.iter().filter(|route| {
        route.path.contains("{id}") && route.method != "DELETE" || route.path.ends_with("/items")
    });
    for (route, client) in finding
        .map(|route| (route, &world.diner.phone))
        .chain(for_staff.iter().map(|route| (route, &world.t.admin)))
    {
        let (answer, request) = world.try_as(client, route).await;
        assert!(
            answer.status < 300 || answer.status == 409 || route.path == "/api/auth/password",
            "{request}: {}",
            answer.body
        );
    }
}

#[tokio::test]
async fn every_route_admits_the_roles_that_it_names_and_no_other_nor_staff_of_other_branches() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let (elsewhere, _) = Tenant {
        slug: "port".into(),
        ..t.in_new_branch("port").await
    }
    .hire("MANAGER")
    .await;
    let world = World::of(t).await;
    let mut routes = routes(&node).await;
    routes.retain(|route| route.description.contains("ADMIN"));
    let shared = [
        &SHARED[..],
        &[
            "tenant",
            "forms",
            "drafts",
            "versions",
            "groups",
            "entries",
            "attachments",
            "datasets",
        ],
    ]
    .concat();
    for route in &routes {
        let (answer, request) = world.try_as(&elsewhere, route).await;
        assert!(
            !world.is_named_in(&request, &shared) || answer.status == 403,
            "{request}: {}",
            answer.body
        );
        // Forms belong to the whole tenant, so whoever reviews them needs every author's name.
        let is_shared = SHARED
            .iter()
            .chain(&["people"])
            .any(|plural| route.path.contains(&format!("/{plural}")));
        assert!(
            is_shared || !world.is_named_in(&answer.body.to_string(), &shared),
            "{request}: {}",
            answer.body
        );
    }
    for role in ["AUDITOR", "COLLECTOR", "KITCHEN", "WAITER", "MANAGER"] {
        let (client, id) = world.t.hire(role).await;
        if role == "WAITER" {
            world.t.assign(&[(&id, &world.ids["sectors"])]).await;
        }
        for route in &routes {
            // Here the example is a cook's or a manager's step, or another author's entry.
            let needs_more = match role {
                "WAITER"
                    if route.path.starts_with("/api/kitchen/") || route.path.ends_with("/void") =>
                {
                    true
                }
                "MANAGER" => route.path.ends_with("/login-code"),
                _ => route.path.starts_with("/forms/entries/{id}"),
            };
            let (answer, request) = world.try_as(&client, route).await;
            let is_forbidden = needs_more || !route.description.contains(role);
            assert!(
                (answer.status == 403) == is_forbidden && answer.status < 500,
                "{role}, {request}: {}",
                answer.body
            );
        }
    }
}

#[tokio::test]
async fn the_document_refers_only_to_schemas_that_it_has_and_its_page_needs_no_network() {
    let stack = Stack::start().await;
    let client = stack.node("api", &[]).await;
    let document = client.anonymous().get("/openapi.json").await.is(200);
    for reference in document
        .to_string()
        .split("\"#/components/schemas/")
        .skip(1)
    {
        let name = reference.split('"').next().unwrap();
        assert!(
            document["components"]["schemas"][name].is_object(),
            "{name}"
        );
    }
    let page = text(&client.anonymous().get("/docs").await.is(200));
    let assets: Vec<_> = ["src=\"", "href=\""]
        .iter()
        .flat_map(|mark| page.split(mark).skip(1))
        .collect();
    assert!(assets.len() > 3);
    for asset in assets.iter().map(|rest| rest.split('"').next().unwrap()) {
        assert!(!asset.contains("//"), "{asset}");
        client
            .anonymous()
            .get(&format!("/docs/{asset}"))
            .await
            .is(200);
    }
}

/// The web apps' client is generated from that copy.
#[tokio::test]
async fn the_published_document_is_current() {
    let stack = Stack::start().await;
    let served = stack
        .node("api", &[])
        .await
        .anonymous()
        .get("/openapi.json")
        .await
        .is(200);
    let published: Value =
        serde_json::from_slice(&std::fs::read(repository("docs/openapi.json")).unwrap()).unwrap();
    assert!(served == published, "run scripts/documents");
}
