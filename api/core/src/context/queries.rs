//! Reading for a request, and opening what its caller may see.

use domain_core::{Clearance, Guarded};
use event_store::Cursor;
use projections_core::Reader;
use secrets::Opener;
use serde::Serialize;
use sqlx::Postgres;
use sqlx::pool::PoolConnection;

use super::Context;
use crate::{Problem, Reply, Result};

impl Context {
    /// The read models of the caller's tenant, once they show the caller's own writes.
    pub async fn read(&mut self) -> Result<Reader<'_>> {
        let tenant_id = self.tenant_id()?;
        let db = self.db().await?;
        Ok(Reader::on(db, tenant_id))
    }

    /// Waits until the read models show the caller's own writes, and `X-Min-Position`.
    pub async fn catch_up(&self) -> Result<Cursor> {
        let caller = self.who.tenant_id().zip(self.who.person());
        self.shared
            .writes
            .wait(self.services(), caller, self.headers())
            .await
    }

    /// A connection, once they do. The request keeps it until it ends, or gives it back.
    pub async fn db(&mut self) -> Result<&mut PoolConnection<Postgres>> {
        let held = match self.db.take() {
            Some(held) => held,
            None => {
                let wanted = self.catch_up().await?;
                let turn = match &self.place {
                    Some(place) => place.connection().await,
                    None => None,
                };
                let db = self.connect(wanted).await?;
                (db, turn)
            }
        };
        let (db, _) = self.db.insert(held);
        Ok(db)
    }

    /// Gives the connection back, as a handler must before it uses the pool in another way.
    pub fn release_db(&mut self) {
        self.db = None;
    }

    /// Replies with `body`, in which what `holder` discloses to the caller is opened.
    pub async fn reply_opened<T: Serialize>(
        &mut self,
        body: &T,
        holder: &impl Guarded,
    ) -> Result<Reply<T>> {
        self.release_db();
        let mut body = serde_json::to_value(body).map_err(Problem::internal)?;
        let clearance = self.clearance(holder);
        self.opener(&clearance)?.json(&mut body).await?;
        Ok(Reply::raw(axum::Json(body)))
    }

    /// What `holder` discloses to the caller.
    pub fn clearance(&self, holder: &impl Guarded) -> Clearance {
        Clearance::of(&self.viewer(), holder)
    }

    /// Opens what a clearance covers, in the caller's tenant.
    pub fn opener<'a>(&'a self, clearance: &'a Clearance) -> Result<Opener<'a>> {
        Ok(Opener::new(
            self.services().vault(),
            self.tenant_id()?,
            clearance,
        ))
    }

    async fn connect(&self, wanted: Cursor) -> Result<PoolConnection<Postgres>> {
        if let Some(replica) = &self.shared.replica
            && let Some(db) = replica.at(wanted).await
        {
            metrics::counter!("bitacora_queries_total", "source" => "replica").increment(1);
            return Ok(db);
        }
        metrics::counter!("bitacora_queries_total", "source" => "primary").increment(1);
        Ok(self.pool().acquire().await?)
    }
}
