//! Diners have no accounts. They prove what they have seen: a table's QR code, a party's code, a token.
//!
//! None of these is stored, so the log and its readers never hold one. The QR secret and the device
//! token come from the vault's own key, so that changing `TABLE_TOKEN_SECRET` reprints and forgets nothing.

use std::sync::Arc;

use auth_core::Limit;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use domain::restaurant::{Customer, Table, TableSession};
use domain::{CustomerId, DinerId, SessionId, TenantId, Viewer};
use ring::hmac;
use subtle::ConstantTimeEq;
use uuid::Uuid;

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

fn same(a: &str, b: &str) -> bool {
    a.as_bytes().ct_eq(b.as_bytes()).into()
}

impl Auth {
    fn derive(&self, purpose: &str, tenant: TenantId, of: impl std::fmt::Display) -> [u8; 32] {
        self.vault().fingerprint(&[
            purpose.as_bytes(),
            tenant.0.as_bytes(),
            of.to_string().as_bytes(),
        ])
    }

    pub fn qr_secret(&self, tenant: TenantId, table: &Table) -> String {
        hex::encode(
            &self.derive(
                "qr",
                tenant,
                format_args!("{} {}", table.id, table.qr_rotations),
            )[..12],
        )
    }

    pub fn is_qr_secret(&self, tenant: TenantId, table: &Table, secret: &str) -> bool {
        same(secret, &self.qr_secret(tenant, table))
    }

    pub fn join_code(&self, tenant: TenantId, session: SessionId) -> String {
        let [a, b, c, d, ..] = self.derive("join code", tenant, session);
        format!("{:04}", u32::from_be_bytes([a, b, c, d]) % 10_000)
    }

    /// Five wrong codes stop a session's guessers for a minute if they have scanned its table, and for ten
    /// if not. The two are counted apart, so that nobody can lock a party out from afar.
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
        self.attempt(
            Limit {
                key: self.derive("wrong codes", tenant, key),
                attempts: WRONG_CODES,
                seconds,
            },
            !is_right,
        )
        .await?;
        Ok(is_right)
    }

    pub async fn count_billing_call(&self, seat: &Seat) -> Result<()> {
        let key = self.derive("billing calls", seat.tenant_id, seat.diner_id);
        self.attempt(
            Limit {
                key,
                attempts: BILLING_CALLS_A_MINUTE,
                seconds: 60.0,
            },
            true,
        )
        .await
    }

    /// Counted for the whole table, since joining it again makes a new diner.
    pub async fn count_question(&self, seat: &Seat) -> Result<()> {
        let key = self.derive("questions", seat.tenant_id, seat.session.id);
        self.attempt(
            Limit {
                key,
                attempts: QUESTIONS_A_MINUTE,
                seconds: 60.0,
            },
            true,
        )
        .await
    }

    pub fn table_token(&self, tenant: TenantId, session: SessionId, diner: DinerId) -> String {
        let claims = format!(
            "{tenant}.{session}.{diner}.{}",
            chrono::Utc::now().timestamp() + TABLE_TOKEN_SECONDS
        );
        format!(
            "{claims}.{}",
            BASE64_URL_SAFE_NO_PAD.encode(hmac::sign(&self.table_key, claims.as_bytes()))
        )
    }

    /// The session is read afresh, so a token dies on every node as its session closes.
    pub async fn seat(&self, table_token: &str) -> Result<Seat> {
        let read = || {
            let (claims, tag) = table_token.rsplit_once('.')?;
            hmac::verify(
                &self.table_key,
                claims.as_bytes(),
                &BASE64_URL_SAFE_NO_PAD.decode(tag).ok()?,
            )
            .ok()?;
            let [tenant, session, diner, expiry] = claims.split('.').collect::<Vec<_>>()[..] else {
                return None;
            };
            let expiry = expiry
                .parse()
                .ok()
                .filter(|expiry| *expiry > chrono::Utc::now().timestamp())?;
            Some((
                TenantId(tenant.parse().ok()?),
                SessionId(session.parse().ok()?),
                DinerId(diner.parse().ok()?),
                expiry,
            ))
        };
        let (tenant_id, session, diner_id, expires_at) = read().ok_or(Error::InvalidGuestToken)?;
        let session = self.current::<TableSession>(tenant_id, session).await?;
        let customer_id = session
            .diner(diner_id)
            .map_err(|_| Error::InvalidGuestToken)?
            .name
            .subject
            .into();
        Ok(Seat {
            tenant_id,
            session,
            diner_id,
            customer_id,
            expires_at,
        })
    }

    pub fn device_token(&self, tenant: TenantId, id: CustomerId) -> String {
        format!(
            "{tenant}.{id}.{}",
            BASE64_URL_SAFE_NO_PAD.encode(self.derive("device", tenant, id))
        )
    }

    pub fn read_device_token(&self, token: &str) -> Option<(TenantId, CustomerId)> {
        let mut ids = token.split('.').map(|part| part.parse::<Uuid>().ok());
        let tenant = ids.next()??.into();
        let id = ids.next()??.into();
        same(token, &self.device_token(tenant, id)).then_some((tenant, id))
    }

    pub async fn customer(&self, tenant: TenantId, id: CustomerId) -> Result<Arc<Customer>> {
        Some(self.current::<Customer>(tenant, id).await?)
            .filter(|it| it.id == id && !it.is_erased)
            .ok_or(Error::InvalidGuestToken)
    }

    async fn attempt(&self, limit: Limit, counts: bool) -> Result<()> {
        Ok(self.staff.attempt(limit, counts).await?)
    }
}
