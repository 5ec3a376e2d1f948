//! Two commands that run at once have the outcome of one order or the other.
//!
//! An outcome is both answers and every event written. Each run has a branch of its own, set up alike.

use fastrand::Rng;

use crate::harness::*;

const RANDOM_PAIRS: usize = 30;
const KNOWN_RACES: [[&str; 2]; 2] = [["delete category", "add product"], ["delete table", "seat"]];
const RUNS_OF_A_KNOWN_RACE: usize = 10;

/// Commands that touch the same things. A pair comes from one group.
const GROUPS: [&[&str]; 4] = [
    &[
        "delete category",
        "add product",
        "rename category",
        "add category",
        "move product",
        "delete product",
        "order",
    ],
    &[
        "delete table",
        "seat",
        "move party",
        "delete sector",
        "add table",
        "rename table",
        "close",
        "delete branch",
    ],
    &[
        "order", "submit", "cancel", "void", "discount", "pay", "pay part", "close", "reprice",
    ],
    &[
        "deactivate manager",
        "demote manager",
        "manager adds table",
        "add table",
        "delete sector",
    ],
];

/// A branch with an empty category, a free table in a sector, and a party that owes 1500.
struct Scene {
    t: Tenant,
    category: String,
    sector: String,
    free_table: String,
    table: String,
    session: String,
    round: String,
    item: String,
    check: String,
    manager: Client,
    manager_id: String,
}

impl Scene {
    async fn new(tenant: &Tenant, pair: [&str; 2]) -> Self {
        let slug = Uuid::new_v4().to_string();
        let t = Tenant {
            slug: slug.clone(),
            ..tenant.in_new_branch(&slug).await
        };
        let category = t.add("categories", json!({"name": "Postres"})).await;
        let sector = t.add("sectors", json!({"name": "Patio"})).await;
        let free_table = t
            .add("tables", json!({"code": "A", "sector_id": sector}))
            .await;
        let table = t.add("tables", json!({"code": "B"})).await;
        let session = t.seat(&table).await;
        let round = t.place(&session, t.order()).await;
        let confirmed = t
            .admin
            .get(&format!("/api/waiter/sessions/{session}"))
            .await
            .is(200);
        let item = text(&confirmed["rounds"][0]["items"][0]["id"]);
        let check = t.check(&session).await;

        // Hiring hashes a password, which is slow.
        let (manager, manager_id) = if pair.iter().any(|name| name.contains("manager")) {
            t.hire("MANAGER").await
        } else {
            (t.admin.clone(), String::new())
        };
        Self {
            t,
            category,
            sector,
            free_table,
            table,
            session,
            round,
            item,
            check,
            manager,
            manager_id,
        }
    }

    /// A method with its path, and a body.
    fn request(&self, name: &str) -> (String, Value) {
        let Self {
            category,
            sector,
            free_table,
            table,
            session,
            round,
            item,
            check,
            manager_id,
            ..
        } = self;
        let Tenant {
            branch, product, ..
        } = &self.t;
        let prices = json!([{"branch_id": branch, "price_cents": 900}]);
        let payment =
            |cents| json!({"check_id": check, "amount_cents": cents, "manual_method": "CASH"});
        let step = |status| json!({"status": status, "reason": "x"});
        let nothing = json!({});
        match name {
            "delete category" => (format!("DELETE admin/categories/{category}"), nothing),
            "add category" => (
                "POST admin/categories".into(),
                json!({"branch_id": branch, "name": "Dulces"}),
            ),
            "rename category" => (
                format!("PATCH admin/categories/{category}"),
                json!({"name": "Dulces"}),
            ),
            "add product" => (
                "POST admin/products".into(),
                json!({"name": "Flan", "category_id": category, "branch_prices": prices}),
            ),
            "move product" => (
                format!("PATCH admin/products/{product}"),
                json!({"category_id": category}),
            ),
            "reprice" => (
                format!("PATCH admin/products/{product}"),
                json!({"branch_prices": prices}),
            ),
            "delete product" => (format!("DELETE admin/products/{product}"), nothing),
            "delete table" => (format!("DELETE admin/tables/{free_table}"), nothing),
            "rename table" => (
                format!("PATCH admin/tables/{free_table}"),
                json!({"code": "C"}),
            ),
            "add table" | "manager adds table" => (
                "POST admin/tables".into(),
                json!({"branch_id": branch, "code": "C", "sector_id": sector}),
            ),
            "delete sector" => (format!("DELETE admin/sectors/{sector}"), nothing),
            "delete branch" => (format!("DELETE admin/branches/{branch}"), nothing),
            "seat" => (
                format!("POST waiter/tables/{free_table}/activate"),
                json!({"diner_count": 2}),
            ),
            "move party" => (
                format!("POST waiter/sessions/{session}/move"),
                json!({"table_id": free_table}),
            ),
            "close" => (format!("POST waiter/tables/{table}/close"), nothing),
            "order" => (
                format!("POST waiter/sessions/{session}/rounds"),
                self.t.order(),
            ),
            "submit" => (
                format!("POST kitchen/rounds/{round}/status"),
                step("SUBMITTED"),
            ),
            "cancel" => (
                format!("POST kitchen/rounds/{round}/status"),
                step("CANCELED"),
            ),
            "void" => (
                format!("POST waiter/rounds/{round}/items/{item}/void"),
                json!({"qty": 1, "reason": "x"}),
            ),
            "discount" => (
                format!("POST billing/check/{check}/discounts"),
                json!({"amount_cents": 1000, "reason": "x"}),
            ),
            "pay" => ("POST waiter/payments/manual".into(), payment(1500)),
            "pay part" => ("POST waiter/payments/manual".into(), payment(1000)),
            "deactivate manager" => (
                format!("PATCH admin/staff/{manager_id}"),
                json!({"is_active": false}),
            ),
            "demote manager" => (
                format!("PATCH admin/staff/{manager_id}"),
                json!({"branch_roles": [{"branch_id": branch, "role": "KITCHEN"}]}),
            ),
            _ => panic!("there is no command {name}"),
        }
    }

    /// The status, with the code of a conflict.
    async fn send(&self, name: &str, node: &Node) -> String {
        let (route, body) = self.request(name);
        let (method, path) = route.split_once(' ').unwrap();
        let client = if name.starts_with("manager") {
            &self.manager
        } else {
            &self.t.admin
        };
        let answer = client
            .at(node)
            .insist_on(method, &format!("/api/{path}"), body)
            .await;
        assert!(answer.status < 500, "{name}: {}", answer.body);
        match answer.status {
            409 => text(&answer.body["code"]),
            status => status.to_string(),
        }
    }

    /// Replaces what differs between scenes: ids by their part in the scene, and times.
    fn normalize(&self, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.normalize(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.normalize(field)),
            Value::String(text) if text.parse::<Uuid>().is_ok() => {
                let known = [
                    &self.category,
                    &self.sector,
                    &self.free_table,
                    &self.table,
                    &self.session,
                    &self.round,
                    &self.item,
                    &self.t.product,
                ];
                let part = known.iter().position(|id| *id == text);
                *text = format!("id {part:?}");
            }
            Value::String(text) if chrono::DateTime::parse_from_rfc3339(text).is_ok() => {
                text.clear()
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
enum Order {
    Forwards,
    Backwards,
    AtOnce,
}

/// Both answers, and then each event that was written.
async fn outcome(
    stack: &Stack,
    tenant: &Tenant,
    pair: [&str; 2],
    nodes: [&Node; 2],
    order: Order,
) -> Vec<String> {
    let scene = Scene::new(tenant, pair).await;
    let before = stack.head().await;
    let first = scene.send(pair[0], nodes[0]);
    let second = scene.send(pair[1], nodes[1]);
    let answers = match order {
        Order::Forwards => (first.await, second.await),
        Order::Backwards => {
            let second = second.await;
            (first.await, second)
        }
        Order::AtOnce => tokio::join!(first, second),
    };

    let mut outcome = vec![answers.0, answers.1];
    for event in event_store::read::page(&stack.pool, before, stack.head().await)
        .await
        .unwrap()
    {
        let (_, id) = event.stream.split_once('-').unwrap();
        let data: Value = serde_json::from_str(&event.data).unwrap();
        let mut written = json!([event.type_name, id, data]);
        scene.normalize(&mut written);
        outcome.push(written.to_string());
    }
    outcome
}

async fn check_pairs(seed: u64, has_two_nodes: bool) {
    let (stack, node, tenant) = Stack::with_tenant().await;
    let other = if has_two_nodes {
        Some(stack.node("api", &[]).await)
    } else {
        None
    };
    let nodes = [&node, other.as_ref().unwrap_or(&node)];

    let mut random = Rng::with_seed(seed);
    let mut pairs: Vec<_> = KNOWN_RACES.map(|pair| (pair, RUNS_OF_A_KNOWN_RACE)).into();
    for _ in 0..RANDOM_PAIRS {
        let group = random.choice(GROUPS).unwrap();
        pairs.push(([0; 2].map(|_| *random.choice(group).unwrap()), 2));
    }

    let mut order_mattered = 0;
    for (pair, runs) in pairs {
        let forwards = outcome(&stack, &tenant, pair, [&node; 2], Order::Forwards).await;
        let backwards = outcome(&stack, &tenant, pair, [&node; 2], Order::Backwards).await;
        if forwards[..2] != backwards[..2] {
            order_mattered += 1;
        }
        for _ in 0..runs {
            let at_once = outcome(&stack, &tenant, pair, nodes, Order::AtOnce).await;
            assert!(
                at_once == forwards || at_once == backwards,
                "{pair:?} gave {at_once:#?}, and neither {forwards:#?} nor {backwards:#?}"
            );
        }
    }
    assert!(
        order_mattered >= 8,
        "only {order_mattered} pairs could refuse each other"
    );
}

#[tokio::test]
async fn on_one_node() {
    check_pairs(1, false).await;
}

#[tokio::test]
async fn on_two_nodes() {
    check_pairs(2, true).await;
}
