//! Diners have no accounts. They prove what they have seen: a table's QR code, a party's code, a
//! token.
//!
//! None of these is stored, so the log and its readers never hold one. The QR secret and the device
//! token come from the vault's own key, so that changing `TABLE_TOKEN_SECRET` reprints and forgets
//! nothing.

use std::sync::Arc;

use auth_core::Limit;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain::restaurant::{Customer, Table, TableSession};
use domain::{CustomerId, DinerId, SessionId, TenantId, Viewer};
use ring::hmac;
use subtle::ConstantTimeEq;

use crate::{Auth, Error, Result};

pub const TABLE_TOKEN_SECONDS: i64 = 3 * 3600;
const WRONG_CODES: i64 = 5;
const QUESTIONS_A_MINUTE: i64 = 20;
const BILLING_CALLS_A_MINUTE: i64 = 20;

/// The bearer of a valid table token, with their session as it is now.
#[derive(Debug, Clone)]
pub struct Seat {
    pub tenant_id: TenantId,
    pub session: Arc<TableSession>,
    pub diner_id: DinerId,
    pub customer_id: CustomerId,
    pub expires_at: i64,
}

impl Seat {
    /// The diner, for working out a clearance.
    pub fn viewer(&self) -> Viewer {
        Viewer::Guest {
            person: self.customer_id.0,
            group: Some(self.session.id.0),
        }
    }
}

/// What a table token says. It is written as these four and a signature, separated by dots.
struct TableClaims {
    tenant_id: TenantId,
    session_id: SessionId,
    diner_id: DinerId,
    expires_at: i64,
}

/// Compares in constant time.
fn same(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

impl Auth {
    fn derive(&self, purpose: &str, tenant: TenantId, of: impl std::fmt::Display) -> [u8; 32] {
        let subject = of.to_string();
        let parts = [purpose.as_bytes(), tenant.0.as_bytes(), subject.as_bytes()];
        self.vault().fingerprint(&parts)
    }

    pub fn qr_secret(&self, tenant: TenantId, table: &Table) -> String {
        let rotation = format_args!("{} {}", table.id, table.qr_rotations);
        let digest = self.derive("qr", tenant, rotation);
        hex::encode(&digest[..12])
    }

    pub fn is_qr_secret(&self, tenant: TenantId, table: &Table, secret: &str) -> bool {
        same(secret, &self.qr_secret(tenant, table))
    }

    pub fn join_code(&self, tenant: TenantId, session: SessionId) -> String {
        let [a, b, c, d, ..] = self.derive("join code", tenant, session);
        format!("{:04}", u32::from_be_bytes([a, b, c, d]) % 10_000)
    }

    /// Five wrong codes stop a session's guessers for a minute if they have scanned its table, and
    /// for ten if not. The two are counted apart, so that nobody can lock a party out from afar.
    pub async fn try_join_code(
        &self,
        tenant: TenantId,
        session: SessionId,
        code: &str,
        has_scanned: bool,
    ) -> Result<bool> {
        let is_right = same(code.trim(), &self.join_code(tenant, session));
        let key = format!("{session} {has_scanned}");
        let seconds = if has_scanned { 60.0 } else { 600.0 };
        let limit = Limit {
            key: self.derive("wrong codes", tenant, key),
            attempts: WRONG_CODES,
            seconds,
        };
        self.attempt(limit, !is_right).await?;
        Ok(is_right)
    }

    pub async fn count_billing_call(&self, seat: &Seat) -> Result<()> {
        let limit = Limit {
            key: self.derive("billing calls", seat.tenant_id, seat.diner_id),
            attempts: BILLING_CALLS_A_MINUTE,
            seconds: 60.0,
        };
        self.attempt(limit, true).await
    }

    /// Counted for the whole table, since joining it again makes a new diner.
    pub async fn count_question(&self, seat: &Seat) -> Result<()> {
        let limit = Limit {
            key: self.derive("questions", seat.tenant_id, seat.session.id),
            attempts: QUESTIONS_A_MINUTE,
            seconds: 60.0,
        };
        self.attempt(limit, true).await
    }

    pub fn table_token(&self, tenant: TenantId, session: SessionId, diner: DinerId) -> String {
        let expires_at = chrono::Utc::now().timestamp() + TABLE_TOKEN_SECONDS;
        let claims = format!("{tenant}.{session}.{diner}.{expires_at}");
        let tag = hmac::sign(&self.table_key, claims.as_bytes());
        format!("{claims}.{}", BASE64_URL_SAFE_NO_PAD.encode(tag))
    }

    /// The claims of a token that is well formed, rightly signed and not expired.
    fn read_table_token(&self, token: &str) -> Option<TableClaims> {
        let (claims, encoded_tag) = token.rsplit_once('.')?;
        let tag = BASE64_URL_SAFE_NO_PAD.decode(encoded_tag).ok()?;
        hmac::verify(&self.table_key, claims.as_bytes(), &tag).ok()?;

        let parts: Vec<_> = claims.split('.').collect();
        let [tenant, session, diner, expiry] = parts[..] else {
            return None;
        };
        let expires_at: i64 = expiry.parse().ok()?;
        if expires_at <= chrono::Utc::now().timestamp() {
            return None;
        }
        Some(TableClaims {
            tenant_id: TenantId(tenant.parse().ok()?),
            session_id: SessionId(session.parse().ok()?),
            diner_id: DinerId(diner.parse().ok()?),
            expires_at,
        })
    }

    /// The session is read afresh, so a token dies on every node as its session closes.
    pub async fn seat(&self, table_token: &str) -> Result<Seat> {
        let Some(claims) = self.read_table_token(table_token) else {
            return Err(Error::InvalidGuestToken);
        };
        let session = self
            .current::<TableSession>(claims.tenant_id, claims.session_id)
            .await?;
        let Ok(diner) = session.diner(claims.diner_id) else {
            return Err(Error::InvalidGuestToken);
        };
        // A diner's name is sealed with their customer's key.
        let customer_id = diner.name.subject.into();
        Ok(Seat {
            tenant_id: claims.tenant_id,
            session,
            diner_id: claims.diner_id,
            customer_id,
            expires_at: claims.expires_at,
        })
    }

    pub fn device_token(&self, tenant: TenantId, id: CustomerId) -> String {
        let tag = self.derive("device", tenant, id);
        format!("{tenant}.{id}.{}", BASE64_URL_SAFE_NO_PAD.encode(tag))
    }

    pub fn read_device_token(&self, token: &str) -> Option<(TenantId, CustomerId)> {
        let mut parts = token.split('.');
        let tenant = TenantId(parts.next()?.parse().ok()?);
        let id = CustomerId(parts.next()?.parse().ok()?);
        if !same(token, &self.device_token(tenant, id)) {
            return None;
        }
        Some((tenant, id))
    }

    pub async fn customer(&self, tenant: TenantId, id: CustomerId) -> Result<Arc<Customer>> {
        let customer = self.current::<Customer>(tenant, id).await?;
        if customer.id != id || customer.is_erased {
            return Err(Error::InvalidGuestToken);
        }
        Ok(customer)
    }

    async fn attempt(&self, limit: Limit, counts: bool) -> Result<()> {
        Ok(self.staff.attempt(limit, counts).await?)
    }
}
