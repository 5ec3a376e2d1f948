use super::*;

/// What a table's QR code says.
#[derive(Clone)]
pub struct Qr {
    pub phone: Client,
    path: String,
    slug: String,
    pub secret: String,
}

pub struct Diner {
    /// With their table token.
    pub phone: Client,
    /// With their device token alone.
    pub device: Client,
    pub welcome: Value,
}

impl Tenant {
    pub async fn qr(&self, table: &str) -> Qr {
        let url = text(
            &self
                .admin
                .get(&format!("/api/admin/tables/{table}/qr"))
                .await
                .is(200)["url"],
        );
        let url = url::Url::parse(&url).unwrap();
        let [slug, code] = [0, 1].map(|n| url.query_pairs().nth(n).unwrap().1.into_owned());
        let path = format!("/api/tables/code/{code}/session");
        let secret = url.fragment().unwrap().into();
        Qr {
            phone: Client::new(&self.admin.url),
            path,
            slug,
            secret,
        }
    }
}

impl Qr {
    pub async fn try_join(&self, mut body: Value) -> Answer {
        (body["branch_slug"], body["secret"]) = (json!(self.slug), json!(self.secret));
        self.phone.post(&self.path, body).await
    }

    pub async fn join(&self, name: &str, beside: Option<&Diner>) -> Diner {
        let welcome = self
            .try_join(json!({"name": name, "join_code": beside.map(|it| &it.welcome["join_code"])}))
            .await
            .is(201);
        let bare = Client::new(&self.phone.url);
        let phone = bare.with("x-table-token", text(&welcome["table_token"]));
        Diner {
            phone,
            device: bare.with("x-device-token", text(&welcome["device_token"])),
            welcome,
        }
    }
}

impl Diner {
    pub fn get(&self, field: &str) -> String {
        text(&self.welcome[field])
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        self.phone.post(&format!("/api/diner/{path}"), body).await
    }

    /// Returns the cart.
    pub async fn add(&self, product: &str, qty: u32) -> Value {
        self.post("cart/items", json!({"product_id": product, "qty": qty}))
            .await
            .is(201)
    }

    pub async fn propose(&self) -> Answer {
        self.post("cart/proposal", json!({})).await
    }

    pub async fn agree(&self) -> Answer {
        self.post("cart/proposal/agree", json!({})).await
    }

    pub async fn screen(&self) -> Screen {
        let mut screen = Screen::open(&self.phone.bearing(&self.get("table_token")), "/ws/diner")
            .await
            .0;
        screen.expect("CART_SYNC").await;
        screen
    }
}
