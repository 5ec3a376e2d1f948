//! Searching passages: PostgreSQL's full-text search, and embeddings where there is a model.

use std::collections::HashMap;
use std::time::Duration;

use chrono::{TimeDelta, Utc};
use domain::TenantId;
use projections::Reader;

use super::passages::{Passage, Subject};
use crate::jobs::{Job, Next};
use crate::{Integrations, Result};

const EMBEDDED_AT_ONCE: usize = 16;
/// What the best match of words is worth, beside a cosine.
const WEIGHT_OF_WORDS: f32 = 0.3;
/// What scores below this part of the best is left out.
const CLOSE_ENOUGH: f32 = 0.5;

fn hashes<'a>(passages: impl IntoIterator<Item = &'a Passage>) -> Vec<&'a [u8]> {
    passages.into_iter().map(|it| &it.hash[..]).collect()
}

impl Integrations {
    /// Adds what is missing, and returns the embeddings that the present model has made.
    async fn indexed(
        &self,
        tenant: TenantId,
        passages: &[Passage],
    ) -> Result<HashMap<Vec<u8>, Option<Vec<f32>>>> {
        let known = sqlx::query_as(
            "select hash, case when model = $3 then embedding end from integrations.passages
             where tenant_id = $1 and hash = any($2)",
        );
        let known = known
            .bind(tenant.0)
            .bind(hashes(passages))
            .bind(self.models.as_ref().and_then(|it| it.embedder()));
        let known: HashMap<_, _> = known
            .fetch_all(self.store.pool())
            .await?
            .into_iter()
            .collect();
        let new: Vec<_> = passages
            .iter()
            .filter(|it| !known.contains_key(&it.hash))
            .collect();
        if !new.is_empty() {
            let add = sqlx::query(
                "insert into integrations.passages
                 select $1, hash, setweight(integrations.stems(a), 'A') || setweight(integrations.stems(b), 'B')
                                  || setweight(integrations.stems(c), 'B')
                 from unnest($2::bytea[], $3::text[], $4::text[], $5::text[]) new (hash, a, b, c) order by hash
                 on conflict do nothing",
            );
            let [a, b, c] =
                [0, 1, 2].map(|n| new.iter().map(|it| &*it.plain[n]).collect::<Vec<_>>());
            add.bind(tenant.0)
                .bind(hashes(new.iter().copied()))
                .bind(a)
                .bind(b)
                .bind(c)
                .execute(self.store.pool())
                .await?;
        }
        Ok(known)
    }

    /// Best first. With no word to look for, it is the dishes in their order.
    pub(super) async fn search<'a>(
        &self,
        tenant: TenantId,
        passages: &'a [Passage],
        words: &[String],
        question: &str,
    ) -> Result<Vec<&'a Passage>> {
        if words.is_empty() {
            return Ok(passages
                .iter()
                .filter(|it| matches!(it.subject, Subject::Dish(_)))
                .collect());
        }
        let embeddings = self.indexed(tenant, passages).await?;
        // A word is worth more the fewer passages have it.
        let matches = sqlx::query_as(
            "select hash, sum(rank * ln(1 + cardinality($2) / passages::float))::real from (
                 select hash, sqrt(ts_rank(words, query)) as rank, count(*) over (partition by word) as passages
                 from unnest($3::text[]) word,
                      cast(array_to_string(tsvector_to_array(integrations.stems(word)), '|') as tsquery) query,
                      integrations.passages
                 where tenant_id = $1 and hash = any($2) and words @@ query
             ) hits group by hash",
        );
        let matches = matches
            .bind(tenant.0)
            .bind(hashes(passages))
            .bind(words)
            .fetch_all(self.store.pool());
        let matches: HashMap<Vec<u8>, f32> = matches.await?.into_iter().collect();

        let embedding = |it: &Passage| embeddings.get(&it.hash)?.as_deref();
        let mut asked = None;
        if let Some(models) = self.models.as_ref().filter(|it| it.embedder().is_some()) {
            // Half an index would rank its half first.
            if passages.iter().all(|it| embedding(it).is_some()) {
                let embedded = models.embed(&[question]).await;
                asked = embedded
                    .inspect_err(|error| tracing::warn!(%error, "searching by words alone"))
                    .unwrap_or_default()
                    .pop();
            } else {
                Job::Index {}
                    .queue_once(self.store.pool(), tenant, Utc::now() + TimeDelta::days(1))
                    .await?;
            }
        }
        let best_match = matches.values().copied().fold(f32::MIN_POSITIVE, f32::max);
        let score = |it: &Passage| {
            let cosine = asked
                .as_ref()
                .zip(embedding(it))
                .map_or(0.0, |(a, b)| a.iter().zip(b).map(|(a, b)| a * b).sum());
            cosine + WEIGHT_OF_WORDS * matches.get(&it.hash).unwrap_or(&0.0) / best_match
        };
        let mut found: Vec<_> = passages.iter().map(|it| (score(it), it)).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let floor = found
            .first()
            .map_or(0.0, |best| best.0 * CLOSE_ENOUGH)
            .max(0.0);
        Ok(found
            .into_iter()
            .take_while(|it| it.0 > floor)
            .map(|it| it.1)
            .collect())
    }

    /// Embeds what has changed, and drops what is no longer on any menu. A question adds new words by itself.
    pub(crate) async fn index(&self, tenant: TenantId) -> Result<Next> {
        if !self
            .progress
            .reaches(self.store.head().get(), Duration::from_secs(5))
            .await
        {
            return Ok(Next::After(Duration::from_secs(5)));
        }
        // A change starts another run beside this one, whose passages are not this one's to drop.
        let pool = self.store.pool();
        let mut current = Vec::new();
        let before =
            sqlx::query_scalar("select hash from integrations.passages where tenant_id = $1");
        let before: Vec<Vec<u8>> = before.bind(tenant.0).fetch_all(pool).await?;
        let branches = Reader::on(&mut *pool.acquire().await?, tenant)
            .branches()
            .await?;
        for branch in branches {
            let (_, passages) = self.passages(tenant, &branch).await?;
            if let Some(models) = self.models.as_ref().filter(|it| it.embedder().is_some()) {
                let known = self.indexed(tenant, &passages).await?;
                let missing: Vec<_> = passages
                    .iter()
                    .filter(|it| !matches!(known.get(&it.hash), Some(Some(_))))
                    .collect();
                for batch in missing.chunks(EMBEDDED_AT_ONCE) {
                    let texts: Vec<_> = batch.iter().map(|it| &*it.text).collect();
                    for (passage, embedding) in batch.iter().zip(models.embed(&texts).await?) {
                        let keep = sqlx::query(
                            "update integrations.passages set model = $3, embedding = $4 where (tenant_id, hash) = ($1, $2)",
                        );
                        keep.bind(tenant.0)
                            .bind(&passage.hash)
                            .bind(models.embedder())
                            .bind(embedding)
                            .execute(pool)
                            .await?;
                    }
                }
            }
            current.extend(passages.into_iter().map(|it| it.hash));
        }
        let drop_old = sqlx::query(
            "delete from integrations.passages where tenant_id = $1 and hash = any($2) and hash <> all($3)",
        );
        drop_old
            .bind(tenant.0)
            .bind(before)
            .bind(current)
            .execute(pool)
            .await?;
        Ok(Next::Done)
    }
}
