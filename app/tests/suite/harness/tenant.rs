use super::*;

pub const PASSWORD: &str = "una clave larga 9";

/// A tenant with one branch, and one product that costs 750.
#[derive(Clone)]
pub struct Tenant {
    pub id: String,
    pub slug: String,
    pub admin: Client,
    pub branch: String,
    pub category: String,
    pub product: String,
}

/// A zone in which no business day ends while a test runs.
fn zone_far_from_dawn() -> &'static str {
    if (8..14).contains(&chrono::Timelike::hour(&chrono::Utc::now())) {
        "Asia/Tokyo"
    } else {
        "America/Guatemala"
    }
}

impl Stack {
    pub async fn tenant(&self, node: &Node, slug: &str) -> Tenant {
        let create = format!(
            "tenants create --slug {slug} --name {slug} --admin-email admin@{slug}.example --json"
        );
        let id = text(&self.cli(&create).await.json()["tenant_id"]);
        let email = format!("admin@{slug}.example");
        let without_branch = Tenant {
            id,
            slug: slug.into(),
            admin: node.anonymous().login(&email).await,
            branch: String::new(),
            category: String::new(),
            product: String::new(),
        };
        without_branch.in_new_branch(slug).await
    }
}

impl Tenant {
    pub async fn in_new_branch(&self, slug: &str) -> Self {
        self.in_new_branch_using(slug, "GTQ").await
    }

    pub async fn in_new_branch_using(&self, slug: &str, currency: &str) -> Self {
        let new = json!({
            "name": slug,
            "slug": slug,
            "timezone": zone_far_from_dawn(),
            "currency": currency,
        });
        let branch = self.admin.insist("/api/admin/branches", new).await.id();
        let new = json!({"branch_id": branch, "name": "Carta"});
        let category = self.admin.insist("/api/admin/categories", new).await.id();
        let new = json!({
            "name": "Jocón",
            "category_id": category,
            "branch_prices": [{"branch_id": branch, "price_cents": 750}],
        });
        let product = self.admin.insist("/api/admin/products", new).await.id();
        Self {
            branch,
            category,
            product,
            ..self.clone()
        }
    }

    pub fn at(&self, node: &Node) -> Self {
        Self {
            admin: self.admin.at(node),
            ..self.clone()
        }
    }

    pub fn new_staff(&self, email: &str, role: &str) -> Value {
        let roles = json!([{"branch_id": self.branch, "role": role}]);
        json!({
            "email": email,
            "password": PASSWORD,
            "first_name": "Ixchel",
            "last_name": "Batzibal",
            "branch_roles": roles,
        })
    }

    /// Adds `<role>@<slug>.example`, and returns them logged in, with their id.
    pub async fn hire(&self, role: &str) -> (Client, String) {
        let email = format!("{}@{}.example", role.to_lowercase(), self.slug);
        let id = self
            .admin
            .insist("/api/admin/staff", self.new_staff(&email, role))
            .await
            .id();
        (self.admin.login(&email).await, id)
    }

    /// Adds a record of the set-up, in this branch where that applies, and returns its id.
    pub async fn add(&self, plural: &str, mut body: Value) -> String {
        body["branch_id"] = json!(self.branch);
        self.admin
            .insist(&format!("/api/admin/{plural}"), body)
            .await
            .id()
    }

    /// A product at this price, with any other fields.
    pub async fn dish(&self, name: &str, cents: i64, fields: Value) -> String {
        let prices = json!([{"branch_id": self.branch, "price_cents": cents}]);
        let mut body = json!({"name": name, "category_id": self.category, "branch_prices": prices});
        body.as_object_mut()
            .unwrap()
            .extend(fields.as_object().unwrap().clone());
        self.add("products", body).await
    }

    pub async fn change(&self, plural: &str, id: &str, patch: Value) {
        self.admin
            .patch(&format!("/api/admin/{plural}/{id}"), patch)
            .await
            .is(200);
    }

    /// Today's assignments, as pairs of waiter and sector.
    pub async fn assign(&self, pairs: &[(&str, &str)]) {
        let assignments: Vec<_> = pairs
            .iter()
            .map(|(waiter, sector)| json!({"waiter_id": waiter, "sector_id": sector}))
            .collect();
        let body = json!({"branch_id": self.branch, "assignments": assignments});
        self.admin.put("/api/admin/assignments", body).await.is(200);
    }

    /// The names on the public menu.
    pub async fn menu(&self, query: &str) -> Value {
        let path = format!("/api/public/menu/{}?{query}", self.slug);
        let menu = self.admin.get(&path).await.is(200);

        let mut items = Vec::new();
        for category in list(&menu["categories"]) {
            items.extend(list(&category["products"]));
            for subcategory in list(&category["subcategories"]) {
                items.extend(list(&subcategory["products"]));
            }
        }
        items.extend(list(&menu["promotions"]));
        items.iter().map(|item| item["name"].clone()).collect()
    }

    pub async fn table(&self) -> String {
        let new = json!({"branch_id": self.branch, "code": Uuid::new_v4(), "capacity": 4});
        self.admin.insist("/api/admin/tables", new).await.id()
    }

    pub async fn seat(&self, table: &str) -> String {
        let path = format!("/api/waiter/tables/{table}/activate");
        let seated = self.admin.insist(&path, json!({"diner_count": 2})).await;
        text(&seated.is(201)["session_id"])
    }

    /// A session at a new table.
    pub async fn party(&self) -> String {
        self.seat(&self.table().await).await
    }

    /// Two of the product: 1500.
    pub fn order(&self) -> Value {
        json!({"items": [{"product_id": self.product, "qty": 2, "notes": "sin cebolla"}]})
    }

    pub async fn place(&self, session: &str, order: Value) -> String {
        let path = format!("/api/waiter/sessions/{session}/rounds");
        let placed = self.admin.insist(&path, order).await.is(201);
        text(&placed["round_id"])
    }

    pub async fn advance(&self, round: &str, status: &str) -> Answer {
        let path = format!("/api/kitchen/rounds/{round}/status");
        let mut step = json!({"status": status});
        if status == "CANCELED" {
            step["reason"] = json!("se fueron");
        }
        self.admin.insist(&path, step).await
    }

    /// A new party's round, sent to the kitchen.
    pub async fn submit(&self) -> String {
        let round = self.place(&self.party().await, self.order()).await;
        self.advance(&round, "SUBMITTED").await.is(200);
        round
    }

    pub async fn check(&self, session: &str) -> String {
        let path = format!("/api/waiter/sessions/{session}/check");
        let check = self.admin.insist(&path, json!({})).await.is(200);
        text(&check["check_id"])
    }

    pub async fn pay(&self, check: &str, cents: i64) -> Answer {
        let payment = json!({"check_id": check, "amount_cents": cents, "manual_method": "CASH"});
        self.admin
            .insist("/api/waiter/payments/manual", payment)
            .await
    }

    /// Takes parties from seating to closing, one after another, at a new table.
    pub async fn serve(&self, parties: usize) {
        let table = self.table().await;
        for _ in 0..parties {
            let session = self.seat(&table).await;
            let round = self.place(&session, self.order()).await;
            for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
                self.advance(&round, status).await.is(200);
            }
            self.pay(&self.check(&session).await, 1500).await.is(201);
            self.admin
                .insist(&format!("/api/waiter/tables/{table}/close"), json!({}))
                .await
                .is(200);
        }
    }

    pub fn socket(&self, name: &str) -> String {
        format!("/ws/{name}?branch_id={}", self.branch)
    }

    pub async fn kitchen(&self) -> Screen {
        Screen::open(&self.admin, &self.socket("kitchen")).await.0
    }
}
