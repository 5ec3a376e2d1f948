//! Sealing and opening with one key, and wrapping keys with the master key. No I/O.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};
use serde_json::Value;
use uuid::Uuid;

use crate::Error;

/// Starts sealed text that is JSON. No stored text can hold it.
const JSON_MARK: char = '\0';

/// Bytes from the system's secure generator.
pub fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    SystemRandom::new()
        .fill(&mut bytes)
        .map_err(|_| Error::Crypto)?;
    Ok(bytes)
}

/// A ChaCha20-Poly1305 key. A sealed value is a nonce, the ciphertext and the tag.
pub struct Key {
    cipher: LessSafeKey,
    marks: hmac::Key,
}

impl Key {
    pub(super) fn new(bytes: &[u8]) -> Result<Self, Error> {
        let cipher = UnboundKey::new(&CHACHA20_POLY1305, bytes).map_err(|_| Error::Crypto)?;
        let root = hmac::Key::new(hmac::HMAC_SHA256, bytes);
        let for_marks = hmac::sign(&root, b"bitacora marks");
        Ok(Self {
            cipher: LessSafeKey::new(cipher),
            marks: hmac::Key::new(hmac::HMAC_SHA256, for_marks.as_ref()),
        })
    }

    pub(super) fn from_secret(secret: &str) -> Result<Self, Error> {
        let secret = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        Self::new(hmac::sign(&secret, b"bitacora master key").as_ref())
    }

    fn seal_bytes(&self, context: &[u8], plain: &[u8]) -> Result<Vec<u8>, Error> {
        self.seal_under(random()?, context, plain)
    }

    fn seal_under(
        &self,
        nonce: [u8; NONCE_LEN],
        context: &[u8],
        plain: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let mut sealed = plain.to_vec();
        let unique = Nonce::assume_unique_for_key(nonce);
        self.cipher
            .seal_in_place_append_tag(unique, Aad::from(context), &mut sealed)
            .map_err(|_| Error::Crypto)?;
        Ok([&nonce[..], &sealed].concat())
    }

    fn open_bytes(&self, context: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, sealed) = sealed.split_first_chunk()?;
        let mut sealed = sealed.to_vec();
        let nonce = Nonce::assume_unique_for_key(*nonce);
        let plain = self
            .cipher
            .open_in_place(nonce, Aad::from(context), &mut sealed)
            .ok()?;
        Some(plain.to_vec())
    }

    /// Seals text, as Base64.
    pub fn seal(&self, text: &str) -> Result<String, Error> {
        let sealed = self.seal_bytes(&[], text.as_bytes())?;
        Ok(BASE64_STANDARD.encode(sealed))
    }

    /// A keyed hash of up to 32 bytes, which says nothing once the key is erased.
    pub fn mark<const N: usize>(&self, bytes: &[u8]) -> [u8; N] {
        let tag = hmac::sign(&self.marks, bytes);
        std::array::from_fn(|n| tag.as_ref()[n])
    }

    /// The nonce comes from the bytes, so the same bytes under one key give the same blob, and are
    /// stored once.
    pub fn seal_blob(&self, plain: &[u8]) -> Result<Vec<u8>, Error> {
        self.seal_under(self.mark(plain), &[], plain)
    }

    /// Opens what [`seal_blob`](Self::seal_blob) made. `None` if it is damaged, or another key's.
    pub fn open_blob(&self, sealed: &[u8]) -> Option<Vec<u8>> {
        self.open_bytes(&[], sealed)
    }

    /// Seals any JSON, which [`Vault::reveal`](super::Vault::reveal) gives back with its type.
    /// Equal values stay equal under one key.
    pub fn seal_value(&self, value: &Value) -> Result<String, Error> {
        let marked = format!("{JSON_MARK}{value}");
        let sealed = self.seal_blob(marked.as_bytes())?;
        Ok(BASE64_STANDARD.encode(sealed))
    }

    /// Opens what [`seal`](Self::seal) made. `None` if it is damaged, or another key's.
    pub fn open(&self, sealed: &str) -> Option<String> {
        let sealed = BASE64_STANDARD.decode(sealed).ok()?;
        let plain = self.open_bytes(&[], &sealed)?;
        String::from_utf8(plain).ok()
    }
}

/// Keys are wrapped with the current master key. While it is being rotated, the previous one also
/// unwraps.
pub(super) struct Master {
    pub(super) current: Key,
    pub(super) previous: Option<Key>,
}

impl Master {
    pub(super) fn wrap(&self, tenant_id: Uuid, id: Uuid, key: &[u8]) -> Result<Vec<u8>, Error> {
        self.current.seal_bytes(&context(tenant_id, id), key)
    }

    pub(super) fn unwrap(
        &self,
        tenant_id: Uuid,
        id: Uuid,
        wrapped: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let mut keys = [&self.current].into_iter().chain(&self.previous);
        keys.find_map(|key| key.open_bytes(&context(tenant_id, id), wrapped))
            .ok_or(Error::WrongMasterKey)
    }

    /// Whether the current key opens it.
    pub(super) fn is_current(&self, tenant_id: Uuid, id: Uuid, wrapped: &[u8]) -> bool {
        self.current
            .open_bytes(&context(tenant_id, id), wrapped)
            .is_some()
    }
}

/// Binds a wrapped key to its row, so that it cannot be moved to another.
fn context(tenant_id: Uuid, id: Uuid) -> Vec<u8> {
    [*tenant_id.as_bytes(), *id.as_bytes()].concat()
}

/// What was sealed: JSON if it is marked so, and otherwise text.
pub(super) fn opened(text: String) -> Value {
    let json = text
        .strip_prefix(JSON_MARK)
        .and_then(|json| json.parse().ok());
    json.unwrap_or_else(|| text.into())
}
