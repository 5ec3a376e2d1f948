//! Searching passages: PostgreSQL's full-text search, and embeddings where there is a model.

use std::collections::HashMap;
use std::time::Duration;

use chrono::{TimeDelta, Utc};
use domain::TenantId;
use projections::Reader;

use super::Models;
use super::passages::{Passage, Subject};
use crate::jobs::{Job, Next};
use crate::{Integrations, Result};

const EMBEDDING_BATCH: usize = 16;
/// What the best full-text match adds to a score. The rest of the score is a cosine similarity.
const TEXT_MATCH_WEIGHT: f32 = 0.3;
/// A passage must score more than this fraction of the best score.
const MIN_RELATIVE_SCORE: f32 = 0.5;
const PROJECTOR_WAIT: Duration = Duration::from_secs(5);

/// By passage hash. `None` for a passage that the current model has not embedded.
type Embeddings = HashMap<Vec<u8>, Option<Vec<f32>>>;

fn embedding_of<'a>(embeddings: &'a Embeddings, passage: &Passage) -> Option<&'a [f32]> {
    embeddings.get(&passage.hash)?.as_deref()
}

fn hashes<'a>(passages: impl IntoIterator<Item = &'a Passage>) -> Vec<&'a [u8]> {
    passages
        .into_iter()
        .map(|passage| &passage.hash[..])
        .collect()
}

fn dot_product(left: &[f32], right: &[f32]) -> f32 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The passages that score close to the best, best first.
fn best_of(mut scored: Vec<(f32, &Passage)>) -> Vec<&Passage> {
    scored.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let best_score = scored.first().map_or(0.0, |(score, _)| *score);
    let threshold = (best_score * MIN_RELATIVE_SCORE).max(0.0);
    scored
        .into_iter()
        .take_while(|(score, _)| *score > threshold)
        .map(|(_, passage)| passage)
        .collect()
}

impl Integrations {
    /// Best first. With no word to look for, it returns the dishes in their own order.
    pub(super) async fn search<'a>(
        &self,
        tenant: TenantId,
        passages: &'a [Passage],
        words: &[String],
        question: &str,
    ) -> Result<Vec<&'a Passage>> {
        if words.is_empty() {
            let dishes = passages
                .iter()
                .filter(|passage| matches!(passage.subject, Subject::Dish(_)));
            return Ok(dishes.collect());
        }

        let embeddings = self.ensure_indexed(tenant, passages).await?;
        let text_ranks = self.rank_by_text(tenant, passages, words).await?;
        let question_embedding = self
            .embed_question(tenant, question, passages, &embeddings)
            .await?;

        let best_rank = text_ranks
            .values()
            .copied()
            .fold(f32::MIN_POSITIVE, f32::max);
        let mut scored = Vec::new();
        for passage in passages {
            let text_rank = text_ranks.get(&passage.hash).unwrap_or(&0.0);
            let mut score = TEXT_MATCH_WEIGHT * text_rank / best_rank;
            if let Some(question) = &question_embedding
                && let Some(embedding) = embedding_of(&embeddings, passage)
            {
                score += dot_product(question, embedding);
            }
            scored.push((score, passage));
        }
        Ok(best_of(scored))
    }

    /// By passage hash. The fewer passages have a word, the more it counts.
    async fn rank_by_text(
        &self,
        tenant: TenantId,
        passages: &[Passage],
        words: &[String],
    ) -> Result<HashMap<Vec<u8>, f32>> {
        let ranks = sqlx::query_as(
            "select hash, sum(rank * ln(1 + cardinality($2) / passages::float))::real from (
                 select hash, sqrt(ts_rank(words, query)) as rank,
                        count(*) over (partition by word) as passages
                 from unnest($3::text[]) word,
                      cast(array_to_string(tsvector_to_array(integrations.stems(word)), '|')
                           as tsquery) query,
                      integrations.passages
                 where tenant_id = $1 and hash = any($2) and words @@ query
             ) hits group by hash",
        )
        .bind(tenant.0)
        .bind(hashes(passages))
        .bind(words)
        .fetch_all(self.store.pool())
        .await?;
        Ok(ranks.into_iter().collect())
    }

    /// `None` if the search has to go by words alone.
    async fn embed_question(
        &self,
        tenant: TenantId,
        question: &str,
        passages: &[Passage],
        embeddings: &Embeddings,
    ) -> Result<Option<Vec<f32>>> {
        let Some(models) = self.embedding_models() else {
            return Ok(None);
        };

        // With a partial index, the embedded passages would outrank the others.
        let is_complete = passages
            .iter()
            .all(|passage| embedding_of(embeddings, passage).is_some());
        if !is_complete {
            let stale_at = Utc::now() + TimeDelta::days(1);
            Job::Index {}
                .enqueue_if_absent(self.store.pool(), tenant, stale_at)
                .await?;
            return Ok(None);
        }

        match models.embed(&[question]).await {
            Ok(mut embedded) => Ok(embedded.pop()),
            Err(error) => {
                tracing::warn!(%error, "searching by words alone");
                Ok(None)
            }
        }
    }

    fn embedding_models(&self) -> Option<&Models> {
        self.models
            .as_ref()
            .filter(|models| models.embedder().is_some())
    }

    /// Adds missing passages to the full-text index, and returns the embeddings of those that were there.
    async fn ensure_indexed(&self, tenant: TenantId, passages: &[Passage]) -> Result<Embeddings> {
        let model = self.models.as_ref().and_then(|models| models.embedder());
        let rows = sqlx::query_as(
            "select hash, case when model = $3 then embedding end from integrations.passages
             where tenant_id = $1 and hash = any($2)",
        )
        .bind(tenant.0)
        .bind(hashes(passages))
        .bind(model)
        .fetch_all(self.store.pool())
        .await?;
        let known: Embeddings = rows.into_iter().collect();

        let missing: Vec<_> = passages
            .iter()
            .filter(|passage| !known.contains_key(&passage.hash))
            .collect();
        if !missing.is_empty() {
            self.insert_passages(tenant, &missing).await?;
        }
        Ok(known)
    }

    async fn insert_passages(&self, tenant: TenantId, passages: &[&Passage]) -> Result<()> {
        let column = |part: usize| -> Vec<&str> {
            passages
                .iter()
                .map(|passage| &*passage.plain[part])
                .collect()
        };
        sqlx::query(
            "insert into integrations.passages
             select $1, hash, setweight(integrations.stems(a), 'A')
                              || setweight(integrations.stems(b), 'B')
                              || setweight(integrations.stems(c), 'B')
             from unnest($2::bytea[], $3::text[], $4::text[], $5::text[]) new (hash, a, b, c)
             order by hash
             on conflict do nothing",
        )
        .bind(tenant.0)
        .bind(hashes(passages.iter().copied()))
        .bind(column(0))
        .bind(column(1))
        .bind(column(2))
        .execute(self.store.pool())
        .await?;
        Ok(())
    }

    /// Embeds what has changed, and drops what is no longer on any menu. The full-text index does not wait for this
    /// job, because each search adds the passages that it lacks.
    pub(crate) async fn index(&self, tenant: TenantId) -> Result<Next> {
        let head = self.store.head().get();
        if !self.progress.reaches(head, PROJECTOR_WAIT).await {
            return Ok(Next::RunAgainAfter(PROJECTOR_WAIT));
        }

        // A later change starts another run beside this one. To leave that run's passages alone, this one drops
        // only passages that existed when it started.
        let pool = self.store.pool();
        let hashes_at_start: Vec<Vec<u8>> =
            sqlx::query_scalar("select hash from integrations.passages where tenant_id = $1")
                .bind(tenant.0)
                .fetch_all(pool)
                .await?;

        let mut db = pool.acquire().await?;
        let branches = Reader::on(&mut db, tenant).branches().await?;
        drop(db);

        let mut hashes_in_use = Vec::new();
        for branch in branches {
            let (_, passages) = self.passages(tenant, &branch).await?;
            if let Some(models) = self.embedding_models() {
                self.embed_missing(tenant, models, &passages).await?;
            }
            hashes_in_use.extend(passages.into_iter().map(|passage| passage.hash));
        }

        sqlx::query(
            "delete from integrations.passages
             where tenant_id = $1 and hash = any($2) and hash <> all($3)",
        )
        .bind(tenant.0)
        .bind(hashes_at_start)
        .bind(hashes_in_use)
        .execute(pool)
        .await?;
        Ok(Next::Done)
    }

    async fn embed_missing(
        &self,
        tenant: TenantId,
        models: &Models,
        passages: &[Passage],
    ) -> Result<()> {
        let known = self.ensure_indexed(tenant, passages).await?;
        let missing: Vec<_> = passages
            .iter()
            .filter(|passage| embedding_of(&known, passage).is_none())
            .collect();

        for batch in missing.chunks(EMBEDDING_BATCH) {
            let texts: Vec<_> = batch.iter().map(|passage| &*passage.text).collect();
            let embeddings = models.embed(&texts).await?;
            for (passage, embedding) in batch.iter().zip(embeddings) {
                sqlx::query(
                    "update integrations.passages set model = $3, embedding = $4
                     where (tenant_id, hash) = ($1, $2)",
                )
                .bind(tenant.0)
                .bind(&passage.hash)
                .bind(models.embedder())
                .bind(embedding)
                .execute(self.store.pool())
                .await?;
            }
        }
        Ok(())
    }
}
