use reqwest::header::HeaderMap;

use super::*;

#[derive(Clone)]
pub struct Client {
    pub url: String,
    pub token: String,
    headers: HeaderMap,
    http: reqwest::Client,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    /// JSON, or else the text as a JSON string.
    pub body: Value,
    pub bytes: Vec<u8>,
}

impl Client {
    pub fn new(url: &str) -> Self {
        #[expect(deprecated, reason = "the server uses ring")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .timeout(PATIENCE)
            .build()
            .unwrap();
        Self {
            url: url.into(),
            token: String::new(),
            headers: HeaderMap::new(),
            http,
        }
    }

    pub fn bearing(&self, token: &str) -> Self {
        Self {
            token: token.into(),
            ..self.clone()
        }
    }

    pub fn at(&self, node: &Node) -> Self {
        Self {
            url: node.url.clone(),
            ..self.clone()
        }
    }

    pub fn with(&self, name: &'static str, value: impl ToString) -> Self {
        let mut client = self.clone();
        client
            .headers
            .insert(name, value.to_string().parse().unwrap());
        client
    }

    pub async fn try_login(&self, email: &str, password: &str) -> Answer {
        self.post("/auth/login", json!({"email": email, "password": password}))
            .await
    }

    pub async fn login(&self, email: &str) -> Self {
        let tokens = self.try_login(email, PASSWORD).await.is(200);
        self.bearing(&text(&tokens["access_token"]))
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.send("GET", path, "").await.unwrap()
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        self.send("POST", path, body.to_string()).await.unwrap()
    }

    pub async fn patch(&self, path: &str, body: Value) -> Answer {
        self.send("PATCH", path, body.to_string()).await.unwrap()
    }

    pub async fn put(&self, path: &str, body: Value) -> Answer {
        self.send("PUT", path, body.to_string()).await.unwrap()
    }

    pub async fn delete(&self, path: &str) -> Answer {
        self.send("DELETE", path, "").await.unwrap()
    }

    /// Posts as a good client does: under one key, again and again until the server has decided.
    pub async fn insist(&self, path: &str, body: Value) -> Answer {
        self.insist_on("POST", path, body).await
    }

    pub async fn insist_on(&self, method: &str, path: &str, body: Value) -> Answer {
        let client = self.with("idempotency-key", Uuid::new_v4());
        let mut decision = None;
        let is_decided = async || {
            if let Ok(answer) = client.send(method, path, body.to_string()).await
                && answer.status != 503
            {
                decision = Some(answer);
            }
            decision.is_some()
        };
        eventually(is_decided, true).await;
        decision.unwrap()
    }

    pub async fn send(
        &self,
        method: &str,
        path: &str,
        body: impl Into<Vec<u8>>,
    ) -> reqwest::Result<Answer> {
        let mut request = self
            .http
            .request(method.parse().unwrap(), format!("{}{path}", self.url));
        if !self.token.is_empty() {
            request = request.bearer_auth(&self.token);
        }
        let request = request
            .header("content-type", "application/json")
            .headers(self.headers.clone());
        let response = request.body(body.into()).send().await?;
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        let bytes = response.bytes().await?;
        let body = serde_json::from_slice(&bytes)
            .unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
        Ok(Answer {
            status,
            headers,
            body,
            bytes: bytes.into(),
        })
    }
}

impl Answer {
    #[track_caller]
    pub fn is(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        self.body
    }

    /// The id of what it created.
    #[track_caller]
    pub fn id(self) -> String {
        text(&self.is(201)["id"])
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }

    pub fn position(&self) -> i64 {
        self.header("x-log-position").parse().unwrap()
    }

    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) -> &Self {
        assert_eq!(
            (self.status, &self.body["code"]),
            (status, &json!(code)),
            "{}",
            self.body
        );
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!(
            self.headers.contains_key("retry-after"),
            matches!(status, 429 | 503)
        );
        self
    }

    #[track_caller]
    pub fn naming(&self, fields: &[&str]) {
        assert_eq!(
            each(&self.body["errors"], "field"),
            json!(fields),
            "{}",
            self.body
        );
    }
}
