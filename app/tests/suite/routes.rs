//! Walks every route in the OpenAPI document. A new route fails here until it has an example.

mod world;

use self::world::{Route, SHARED, World};
use crate::harness::*;

/// Making a route public takes a change here too.
const PUBLIC: &str = "/ /api/auth/login /api/auth/qr-login /api/auth/refresh /api/billing/webhook /api/health
    /api/health/detailed /api/public/branches /api/public/features /api/public/forms/{tenant_slug} /api/public/menu/{branch_slug} /api/tables/code/{code}/session /auth/login
    /auth/qr/login /auth/refresh /health /health/detailed /metrics";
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
            "uploads",
            "imported form",
            "imported version",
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
