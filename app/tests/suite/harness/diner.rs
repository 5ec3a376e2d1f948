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
        let qr_path = format!("/api/admin/tables/{table}/qr");
        let qr = self.admin.get(&qr_path).await.is(200);
        let url = url::Url::parse(&text(&qr["url"])).unwrap();
        let mut query = url.query_pairs();
        let slug = query.next().unwrap().1.into_owned();
        let code = query.next().unwrap().1;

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
        body["branch_slug"] = json!(self.slug);
        body["secret"] = json!(self.secret);
        self.phone.post(&self.path, body).await
    }

    pub async fn join(&self, name: &str, beside: Option<&Diner>) -> Diner {
        let join_code = beside.map(|diner| &diner.welcome["join_code"]);
        let arrival = json!({"name": name, "join_code": join_code});
        let welcome = self.try_join(arrival).await.is(201);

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
        let client = self.phone.bearing(&self.get("table_token"));
        let (mut screen, _) = Screen::open(&client, "/ws/diner").await;
        screen.expect("CART_SYNC").await;
        screen
    }
}
