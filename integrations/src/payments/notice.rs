//! Mercado Pago's webhook calls: their signature, and the payment that they name.

use ring::hmac;
use serde_json::Value;

/// A call to the webhook.
pub struct Notice<'a> {
    pub signature: &'a str,
    pub request_id: Option<&'a str>,
    /// `data.id` and `type`, from the query.
    pub data_id: Option<&'a str>,
    pub topic: Option<&'a str>,
    pub body: Value,
}

impl Notice<'_> {
    /// The age of `ts` is not checked, so its unit does not matter. A replayed notice only causes another fetch.
    pub(super) fn is_signed_with(&self, secret: &str) -> bool {
        let Some(tag) = self.signature_part("v1") else {
            return false;
        };
        let Ok(tag) = hex::decode(tag) else {
            return false;
        };

        let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        let verifies = |data_id: Option<&str>| {
            let manifest = self.manifest(data_id);
            hmac::verify(&key, manifest.as_bytes(), &tag).is_ok()
        };
        let lowercase_id = self.data_id.map(str::to_lowercase);
        verifies(self.data_id) || verifies(lowercase_id.as_deref())
    }

    /// The signature has the form `ts=1704908010,v1=618c85…`.
    fn signature_part(&self, wanted: &str) -> Option<&str> {
        self.signature
            .split(',')
            .filter_map(|part| part.split_once('='))
            .find(|(name, _)| name.trim() == wanted)
            .map(|(_, value)| value.trim())
    }

    /// The text that is signed. A missing or empty part is left out.
    fn manifest(&self, data_id: Option<&str>) -> String {
        let parts = [
            ("id", data_id),
            ("request-id", self.request_id),
            ("ts", self.signature_part("ts")),
        ];
        let mut manifest = String::new();
        for (name, value) in parts {
            if let Some(value) = value
                && !value.is_empty()
            {
                manifest += &format!("{name}:{value};");
            }
        }
        manifest
    }

    /// The payment that it is about. A chargeback's notice has that in its body.
    pub(super) fn payment_id(&self) -> Option<String> {
        let topic = self.topic.or(self.body["type"].as_str());
        let data = &self.body["data"];
        let id = match (topic, self.data_id) {
            (Some("payment") | None, Some(id)) => id.into(),
            (Some("payment") | None, None) => unquoted(&data["id"]),
            (Some(_), _) => unquoted(&data["payment_id"]),
        };
        let number: u64 = id.parse().ok()?;
        Some(number.to_string())
    }
}

/// An id comes as a JSON string or as a number.
fn unquoted(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_covers_the_parts_that_are_present() {
        let key = hmac::Key::new(hmac::HMAC_SHA256, b"secret");
        for (manifest, data_id, request_id, ts, is_good) in [
            (
                "id:AB1;request-id:r;ts:1704908010;",
                Some("AB1"),
                Some("r"),
                "1704908010",
                true,
            ),
            (
                "id:ab1;request-id:r;ts:1704908010123;",
                Some("AB1"),
                Some("r"),
                "1704908010123",
                true,
            ),
            ("id:1;ts:5;", Some("1"), None, "5", true),
            ("request-id:r;ts:5;", None, Some("r"), "5", true),
            ("request-id:r;ts:5;", Some("1"), Some("r"), "5", false),
            ("id:1;request-id:r;ts:5;", Some("2"), Some("r"), "5", false),
            ("id:1;request-id:r;ts:5;", Some("1"), Some("r"), "6", false),
        ] {
            let tag = hex::encode(hmac::sign(&key, manifest.as_bytes()));
            let signature = &format!("ts={ts}, v1={tag}");
            let notice = Notice {
                signature,
                request_id,
                data_id,
                topic: None,
                body: Value::Null,
            };
            assert_eq!(notice.is_signed_with("secret"), is_good, "{manifest}");
            assert!(!notice.is_signed_with("other"), "{manifest}");
        }
    }
}
