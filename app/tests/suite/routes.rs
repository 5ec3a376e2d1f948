//! Walks every route in the OpenAPI document. A new route fails here until it has an example.

use crate::harness::*;

/// Making a route public takes a change here too.
const PUBLIC: [&str; 11] = [
    "/",
    "/api/auth/login",
    "/api/auth/refresh",
    "/api/health",
    "/api/health/detailed",
    "/api/public/menu/{branch_slug}",
    "/auth/login",
    "/auth/refresh",
    "/health",
    "/health/detailed",
    "/metrics",
];

struct Route {
    method: String,
    path: String,
    is_public: bool,
    /// The roles that its description names.
    description: String,
}

/// One of everything, in one tenant.
struct World {
    t: Tenant,
    user: String,
    leaver: String,
    table: String,
    free_table: String,
    session: String,
    round: String,
    check: String,
    form: Value,
    entry: String,
}

impl World {
    async fn of(t: Tenant) -> Self {
        let (table, free_table, form) = (t.table().await, t.table().await, t.form().await);
        let (session, user) = (
            t.seat(&table).await,
            t.admin
                .post("/api/admin/staff", t.new_staff(&format!("{}@x.example", Uuid::new_v4()), "WAITER"))
                .await
                .id(),
        );
        let leaver = t.admin.post("/api/admin/staff", t.new_staff("leaver@x.example", "WAITER")).await.id();
        let round = t.place(&session, t.order()).await;
        t.advance(&round, "SUBMITTED").await.is(200);
        let entry = t.admin.post("/forms/entries", t.entry(&form, json!({"lote": "A"}))).await.id();
        Self { check: t.check(&session).await, t, user, leaver, table, free_table, session, round, form, entry }
    }

    fn ids(&self) -> Vec<&str> {
        let Self { t, user, leaver, table, free_table, session, round, check, form, entry } = self;
        let ids =
            [&t.id, &t.branch, &t.category, &t.product, user, leaver, table, free_table, session, round, check, entry];
        ids.into_iter().map(String::as_str).chain(form["id_formulario"].as_str()).collect()
    }

    /// A well-formed request about this world's things: its URL and its body.
    fn example(&self, route: &Route) -> (String, String) {
        let (t, none, name) = (&self.t, String::new(), Uuid::new_v4());
        let (form, prices) = (text(&self.form["id_formulario"]), json!([{"branch_id": t.branch, "price_cents": 1}]));
        let (id, body) = match route.path.as_str() {
            "/api/auth/me" | "/api/auth/logout" | "/forms/tree" => (&none, json!({})),
            "/api/auth/password" => (&none, json!({"current_password": "not this one", "new_password": PASSWORD})),
            "/api/admin/branches" => (&none, json!({"name": "B", "slug": name, "timezone": "UTC", "currency": "USD"})),
            "/api/admin/staff" => (&none, t.new_staff(&format!("{name}@x.example"), "WAITER")),
            "/api/admin/staff/{id}" => (&self.user, json!({"is_active": false})),
            "/api/admin/staff/{id}/password" => (&self.user, json!({"new_password": PASSWORD})),
            "/api/admin/tables" => (&none, json!({"branch_id": t.branch, "code": name, "capacity": 2})),
            "/api/admin/categories" => (&none, json!({"branch_id": t.branch, "name": name})),
            "/api/admin/products" => (&none, json!({"name": "P", "category_id": t.category, "branch_prices": prices})),
            "/api/admin/products/{id}" => (&t.product, json!({"name": "P"})),
            "/api/waiter/tables" | "/api/kitchen/rounds" => {
                return (format!("{}?branch_id={}", route.path, t.branch), none);
            }
            "/api/waiter/tables/{id}/activate" => (&self.free_table, json!({"diner_count": 1})),
            "/api/waiter/tables/{id}/close" => (&self.table, json!({})),
            "/api/waiter/sessions/{id}" | "/api/waiter/sessions/{id}/check" => (&self.session, json!({})),
            "/api/waiter/sessions/{id}/rounds" => (&self.session, t.order()),
            "/api/kitchen/rounds/{id}/status" => (&self.round, json!({"status": "IN_KITCHEN"})),
            "/api/billing/check/{id}" => (&self.check, json!({})),
            "/api/waiter/payments/manual" => {
                (&none, json!({"check_id": self.check, "amount_cents": 1, "manual_method": "CASH"}))
            }
            "/api/admin/erasures" => (&none, json!({"person_id": self.leaver})),
            "/api/audit/streams/{stream}" => return (route.path.replace("{stream}", &self.session), none),
            path if path.starts_with("/api/audit/") => (&none, json!({})),
            "/forms" => (&none, t.draft()),
            "/forms/{id}/versions" | "/forms/{id}/tree" => (&form, t.draft()),
            "/forms/entries" => (&none, t.entry(&self.form, json!({"lote": "A"}))),
            "/forms/entries/{id}" => (&self.entry, json!({})),
            path => panic!("{path} has no example"),
        };
        (route.path.replace("{id}", id), if route.method == "GET" { String::new() } else { body.to_string() })
    }

    /// The answer, and whether the request named anything of this world's.
    async fn try_as(&self, client: &Client, route: &Route) -> (Answer, bool) {
        let (url, body) = self.example(route);
        let names_ours = self.ids().iter().any(|id| url.contains(id) || body.contains(id));
        (client.send(&route.method, &url, body).await.unwrap(), names_ours)
    }
}

/// Logging out comes last.
async fn routes(node: &Node) -> Vec<Route> {
    let document = node.anonymous().get("/openapi.json").await.is(200);
    let mut routes = Vec::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let (is_public, description) = (list(&operation["security"]).is_empty(), text(&operation["description"]));
            routes.push(Route { method: method.to_uppercase(), path: path.clone(), is_public, description });
        }
    }
    routes.sort_by_key(|route| route.path == "/api/auth/logout");
    routes
}

#[tokio::test]
async fn every_route_refuses_no_token_unless_declared_public_and_hides_other_tenants() {
    let (stack, node, t) = Stack::with_tenant().await;
    let (world, stranger) = (World::of(t).await, stack.tenant(&node, "other").await);
    let (public, private): (Vec<_>, Vec<_>) = routes(&node).await.into_iter().partition(|route| route.is_public);
    assert_eq!(public.iter().map(|route| &route.path).collect::<Vec<_>>(), PUBLIC);
    let count_events = format!("select count(*) from event_store.events where tenant_id = '{}'", world.t.id);
    let events = stack.sql(&count_events).await;

    for route in &private {
        for client in [node.anonymous(), node.anonymous().bearing("not.a.token")] {
            world.try_as(&client, route).await.0.refused(401, "invalid_token");
        }
        let (answer, names_ours) = world.try_as(&stranger.admin, route).await;
        if names_ours {
            assert!(!list(&answer.refused(404, "not_found").body["errors"]).is_empty());
        }
        assert!(!world.ids().iter().any(|id| answer.body.to_string().contains(id)), "{}: {}", route.path, answer.body);
    }
    assert_eq!(stack.sql(&count_events).await, events);

    // The same requests find their things when the owner sends them, so those 404s hid something.
    for route in &private {
        let (answer, _) = world.try_as(&world.t.admin, route).await;
        let is_meant_to_fail = ["/api/auth/password", "/api/waiter/tables/{id}/close"].contains(&&*route.path);
        assert!(answer.status < 300 || (is_meant_to_fail && answer.status > 404), "{}: {}", route.path, answer.body);
    }
}

#[tokio::test]
async fn every_route_refuses_the_roles_that_it_does_not_name_and_staff_of_other_branches() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let (elsewhere, _) = Tenant { slug: "port".into(), ..t.in_new_branch("port").await }.hire("MANAGER").await;
    let (world, routes) = (World::of(t).await, routes(&node).await);
    for route in routes.iter().filter(|route| !route.is_public && route.path.starts_with("/api")) {
        let (answer, names_ours) = world.try_as(&elsewhere, route).await;
        assert!(!names_ours || answer.status == 403, "{}: {}", route.path, answer.body);
        assert!(!world.ids()[1..].iter().any(|id| answer.body.to_string().contains(id)), "{}", route.path);
    }
    for role in ["MANAGER", "KITCHEN", "WAITER", "AUDITOR"] {
        let (client, _) = world.t.hire(role).await;
        for route in
            routes.iter().filter(|route| route.description.contains("ADMIN") && !route.description.contains(role))
        {
            world.try_as(&client, route).await.0.refused(403, "forbidden");
        }
    }
}

#[tokio::test]
async fn the_document_refers_only_to_schemas_that_it_has_and_its_page_needs_no_network() {
    let stack = Stack::start().await;
    let client = stack.node("api", &[]).await;
    let document = client.anonymous().get("/openapi.json").await.is(200);
    for reference in document.to_string().split("\"#/components/schemas/").skip(1) {
        let name = reference.split('"').next().unwrap();
        assert!(document["components"]["schemas"][name].is_object(), "{name}");
    }
    let page = text(&client.anonymous().get("/docs").await.is(200));
    let assets: Vec<_> = ["src=\"", "href=\""].iter().flat_map(|mark| page.split(mark).skip(1)).collect();
    assert!(assets.len() > 3);
    for asset in assets.iter().map(|rest| rest.split('"').next().unwrap()) {
        assert!(!asset.contains("//"), "{asset}");
        client.anonymous().get(&format!("/docs/{asset}")).await.is(200);
    }
}
