//! Signed JSON Web Tokens (RFC 7519), which both push services take as proof of the sender.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::Result;

pub fn encode<S: AsRef<[u8]>>(
    algorithm: &str,
    claims: Value,
    sign: impl FnOnce(&[u8]) -> Option<S>,
) -> Result<String> {
    let header = json!({"typ": "JWT", "alg": algorithm});
    let header = BASE64_URL_SAFE_NO_PAD.encode(header.to_string());
    let claims = BASE64_URL_SAFE_NO_PAD.encode(claims.to_string());
    let message = format!("{header}.{claims}");

    let signature = sign(message.as_bytes()).ok_or(event_store::Error::Crypto)?;
    let signature = BASE64_URL_SAFE_NO_PAD.encode(signature);
    Ok(format!("{message}.{signature}"))
}
