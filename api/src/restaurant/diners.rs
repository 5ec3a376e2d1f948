use auth::{Auth, TABLE_TOKEN_SECONDS};
use commands::Effect;
use commands::records::name_claim;
use commands::restaurant::{CallWaiter, Join, Joined, Leave};
use domain::restaurant::{Table, TableSession};
use domain::{BranchId, CustomerId, DinerId, Refusal, SessionId, TableId, TenantId};
use event_store::{Scope, read};
use projections::identity::branch_by_slug;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::http::Access::{Diner, Public};
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let summary =
        "Sit at a table: with its QR secret if it is free, and with the party's code if not";
    routes
        .post("/api/tables/code/{code}/session", Public, summary)
        .with_effect(Effect::Creates)
        .to(join);
    routes
        .get(
            "/api/diner/session",
            Diner,
            "The caller's table: diners, cart, rounds and calls",
        )
        .to(session);
    routes
        .post(
            "/api/diner/token",
            Diner,
            "A new table token, for a meal that outlasts the first",
        )
        .to(renew);
    routes
        .post(
            "/api/diner/leave",
            Diner,
            "Leave, so that the others need not wait",
        )
        .command_on::<Leave, _>(me);
    routes
        .post("/api/diner/service-calls", Diner, "Call the waiter")
        .command_on::<CallWaiter, _>(me);
}

pub(super) fn me(context: &Context, (): ()) -> Result<(SessionId, DinerId)> {
    let seat = context.seat()?;
    Ok((seat.session.id, seat.diner_id))
}

/// A device that has been here before also sends its `X-Device-Token`.
#[derive(Deserialize, ToSchema)]
struct Arrival {
    branch_slug: String,
    /// From the table's QR code.
    secret: Option<String>,
    /// The party's four digits.
    join_code: Option<String>,
    name: Option<String>,
    /// As #rrggbb. Without it, one that is free.
    color: Option<String>,
    /// For a first visit. One that is already in use is replaced.
    device_id: Option<CustomerId>,
}

#[derive(Serialize, ToSchema)]
struct TableToken {
    /// For `X-Table-Token`.
    table_token: String,
    /// Seconds.
    expires_in: i64,
}

#[derive(Serialize, ToSchema)]
struct Welcome {
    #[serde(flatten)]
    joined: Joined,
    #[serde(flatten)]
    token: TableToken,
    /// To tell the others at the table.
    join_code: String,
    /// To keep, for `X-Device-Token`. It is the only way back to this device's data.
    device_token: String,
}

impl Welcome {
    fn new(auth: &Auth, tenant: TenantId, joined: Joined) -> Self {
        let token = TableToken {
            table_token: auth.table_token(tenant, joined.session_id, joined.diner_id),
            expires_in: TABLE_TOKEN_SECONDS,
        };
        Self {
            token,
            join_code: auth.join_code(tenant, joined.session_id),
            device_token: auth.device_token(tenant, joined.device_id),
            joined,
        }
    }
}

async fn join(
    Call {
        path: code,
        input,
        mut context,
    }: Call<String, Arrival>,
) -> Result<Reply<Welcome>> {
    let db = context.db().await?;
    let (tenant, branch) = branch_by_slug(db, &input.branch_slug).await?;
    let table_id = table_by_code(db, tenant, branch.id, &code).await?;
    let seat_claim = TableSession::seat_claim(table_id);
    let party = claim_holder(db, tenant, &seat_claim).await?.map(SessionId);
    context.release_db();

    let auth = &context.services().auth;
    let table = auth.current::<Table>(tenant, table_id).await?;
    let scanned = match &input.secret {
        Some(secret) if auth.is_qr_secret(tenant, &table, secret) => Some(table.qr_rotations),
        _ => None,
    };

    let mut invited_to = None;
    if let Some(session_id) = party
        && let Some(join_code) = &input.join_code
    {
        let is_right = auth
            .try_join_code(tenant, session_id, join_code, scanned.is_some())
            .await?;
        if !is_right {
            return Err(Refusal::WrongJoinCode.into());
        }
        invited_to = Some(session_id);
    }

    let known_as = match context.device() {
        Some((device_tenant, customer_id)) if device_tenant == tenant => Some(customer_id),
        _ => None,
    };
    let join = Join {
        name: input.name,
        color: input.color,
        device_id: input.device_id,
        known_as,
        scanned,
        invited_to,
    };
    let outcome = context.run(tenant, &join, &table_id).await?;

    let joined = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
    let welcome = Welcome::new(auth, tenant, joined);
    Ok(Reply::json(welcome).of_command(true, outcome.cursor))
}

async fn table_by_code(
    db: &mut PgConnection,
    tenant: TenantId,
    branch_id: BranchId,
    code: &str,
) -> Result<TableId> {
    let wanted = Table {
        branch_id,
        code: code.trim().into(),
        ..Table::default()
    };
    let (_, claim) = name_claim(&wanted).unwrap_or_default();
    match claim_holder(db, tenant, &claim).await? {
        Some(id) => Ok(id.into()),
        None => Err(Refusal::not_found("table", "code").into()),
    }
}

async fn claim_holder(db: &mut PgConnection, tenant: TenantId, key: &str) -> Result<Option<Uuid>> {
    let stream = read::claim(db, Scope::Tenant(tenant.0), key).await?;
    Ok(stream.and_then(|stream| stream.uuid()))
}

#[derive(Serialize, ToSchema)]
struct OwnTable {
    diner_id: DinerId,
    join_code: String,
    #[serde(flatten)]
    session: TableSession,
}

async fn session(Call { mut context, .. }: Call) -> Result<Reply<OwnTable>> {
    let seat = context.seat()?;
    let auth = &context.services().auth;
    let join_code = auth.join_code(seat.tenant_id, seat.session.id);
    let table = OwnTable {
        diner_id: seat.diner_id,
        join_code,
        session: (*seat.session).clone(),
    };
    context.reply_opened(&table, &table.session).await
}

async fn renew(Call { context, .. }: Call) -> Result<Reply<TableToken>> {
    let seat = context.seat()?;
    let auth = &context.services().auth;
    let table_token = auth.table_token(seat.tenant_id, seat.session.id, seat.diner_id);
    Ok(Reply::json(TableToken {
        table_token,
        expires_in: TABLE_TOKEN_SECONDS,
    }))
}
