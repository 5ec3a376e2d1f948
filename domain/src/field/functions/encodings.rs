//! `digest()`, `base64-decode()` and `extract-signed()`. Each gives `None` for input that it cannot use.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use md5::{Digest, Md5};
use ring::digest::{self, SHA1_FOR_LEGACY_USE_ONLY, SHA256, SHA384, SHA512};
use ring::signature::{ED25519, UnparsedPublicKey};

use crate::field::values::decode_base64;

const SIGNATURE_BYTES: usize = 64;

pub(super) fn digest(text: &str, algorithm: &str, encoding: Option<&str>) -> Option<String> {
    let hash_with = |algorithm| digest::digest(algorithm, text.as_bytes()).as_ref().to_vec();
    let hash = match algorithm.to_uppercase().replace('-', "").as_str() {
        "MD5" => Md5::digest(text).to_vec(),
        "SHA1" => hash_with(&SHA1_FOR_LEGACY_USE_ONLY),
        "SHA256" => hash_with(&SHA256),
        "SHA384" => hash_with(&SHA384),
        "SHA512" => hash_with(&SHA512),
        _ => return None,
    };
    match encoding.unwrap_or("base64").to_lowercase().as_str() {
        "base64" => Some(BASE64_STANDARD.encode(hash)),
        "hex" => Some(hex::encode(hash)),
        _ => None,
    }
}

pub(super) fn base64_decode(text: &str) -> Option<String> {
    Some(text_of(&decode_base64(text)?))
}

/// PostgreSQL cannot store a NUL, so it is replaced like a byte that is not UTF-8.
fn text_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace('\0', "\u{fffd}")
}

pub(super) fn decodes_to_nul(text: &str) -> bool {
    decode_base64(text).is_some_and(|bytes| bytes.contains(&0))
}

/// The contents are an Ed25519 signature, and then the text that it signs.
pub(super) fn extract_signed(contents: &str, public_key: &str) -> Option<String> {
    let contents = decode_base64(contents)?;
    let (signature, message) = contents.split_at_checked(SIGNATURE_BYTES)?;
    let key = UnparsedPublicKey::new(&ED25519, decode_base64(public_key)?);
    key.verify(message, signature).ok()?;
    Some(text_of(message))
}
