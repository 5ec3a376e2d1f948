//! Sending entries, and reading them back.

use std::sync::Arc;
use std::time::Duration;

use commands::field::EntryReceived;
use commands::{Adapted, Effect};
use domain::field::{Entry, Fill, NewEntry, Structure, WholeVersion};
use domain::identity::Permission::{FillForms, ReviewEntries};
use domain::{Clearance, EntryId, StructureId};
use event_store::blobs;
use projections::field::{EntryFilter, EntryPage, EntryView};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::Intake::{LargeJson, Unparsed};
use crate::http::{Call, Context, IgnoredFields, Problem, Reply, Result, Routes, input};

const MAX_BATCH: usize = 500;
const TIME_PER_ENTRY: Duration = Duration::from_millis(200);

pub fn routes(routes: &mut Routes) {
    let may = Can(FillForms);
    routes
        .post("/forms/entries", may, "Send an entry; safe to send again")
        .taking(LargeJson)
        .command::<NewEntry>();
    let outbox = routes.post(
        "/forms/entries/batch",
        may,
        "Send many, in order, each with its own result",
    );
    outbox
        .taking(Unparsed)
        .with_effect(Effect::Changes)
        .to(batch);
    routes
        .get(
            "/forms/entries",
            may,
            "One's own entries, or for a manager everyone's",
        )
        .to(list);
    routes
        .get(
            "/forms/entries/{id}",
            may,
            "An entry, for its author or a manager",
        )
        .to(one);
}

#[derive(Deserialize, ToSchema)]
struct Outbox {
    /// Up to 500. They are read one by one, so that a faulty one does not hold back the rest.
    #[serde(default)]
    #[schema(value_type = Vec<NewEntry>, required)]
    entries: Vec<Box<RawValue>>,
}

/// What sending the entry alone would have given.
#[derive(Serialize, ToSchema)]
struct EntryResult {
    status: u16,
    entry: Option<EntryReceived>,
    problem: Option<api_core::Problem>,
}

#[derive(Serialize, ToSchema)]
struct Drained {
    /// In the order sent.
    results: Vec<EntryResult>,
}

async fn batch(Call { context, .. }: Call<(), Outbox>) -> Result<Reply<Drained>> {
    let mut ignored = IgnoredFields::default();
    let Outbox { entries } = input::parse_noting(context.headers(), &context.upload, &mut ignored)?;
    if !(1..=MAX_BATCH).contains(&entries.len()) {
        return Err(Problem::invalid(
            "entries",
            format!("must have from 1 to {MAX_BATCH} elements"),
        ));
    }
    let mut whole = context.request(context.tenant_id()?)?;
    let mut results = Vec::new();
    let mut cursor = context.services().store.head().get();
    if let Some(idempotency) = &mut whole.idempotency {
        idempotency.request = blobs::hash(&idempotency.request).into();
    }
    for (n, json) in entries.iter().enumerate() {
        let mut request = whole.clone();
        request.now = chrono::Utc::now().into();
        if let Some(idempotency) = &mut request.idempotency {
            idempotency.key.extend(format!("\0{n}").bytes());
        }
        let mut ignored_in_entry = IgnoredFields::default();
        let send = async {
            let json = input::json(context.headers(), json.get().as_bytes())?;
            let entry: NewEntry = input::typed_noting(&json, &mut ignored_in_entry)?;
            context.run_as(&request, &Adapted(&entry), &()).await
        };
        let result = match send.await {
            Ok(outcome) => {
                cursor = outcome.cursor;
                ignored.add_within(&format!("entries[{n}]"), ignored_in_entry);
                let entry = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
                EntryResult {
                    status: if outcome.created { 201 } else { 200 },
                    entry,
                    problem: None,
                }
            }
            // Going on would let later edits overtake this one. Sending all of them again is safe.
            Err(problem) if problem.status == 503 || problem.code == "idempotency_key_reused" => {
                return Err(problem.into());
            }
            Err(problem) => EntryResult {
                status: problem.status,
                entry: None,
                problem: Some(problem),
            },
        };
        results.push(result);
        context.allow_more_time(TIME_PER_ENTRY);
    }
    let reply = Reply::json(Drained { results }).naming(ignored);
    Ok(reply.of_command(false, cursor))
}

async fn list(
    Call {
        mut input,
        mut context,
        ..
    }: Call<(), EntryFilter>,
) -> Result<Reply<EntryPage>> {
    let user = &context.caller()?.user;
    if !user.may_somewhere(ReviewEntries) {
        let author_id = *input.author_id.get_or_insert(user.id);
        Entry::require_access(author_id, user)?;
    }
    let page = context.read().await?.entries(&input).await?;
    context.reply_opened(&page, &page.entries).await
}

/// From the log, since the read model has only the latest revision.
pub(super) async fn whole(context: &Context, id: EntryId) -> Result<Arc<Entry>> {
    let entry = context
        .services()
        .auth
        .current::<Entry>(context.tenant_id()?, id)
        .await?;
    entry.first_and_last()?;
    Entry::require_access(entry.author_id, &context.caller()?.user)?;
    Ok(entry)
}

#[derive(Serialize, ToSchema)]
struct WholeEntry {
    #[serde(flatten)]
    entry: EntryView,
    #[schema(value_type = Object)]
    fill_json: Fill,
    /// As it was sent. If none was, or it has been erased, its version's tree and groups.
    form_json: Value,
    /// Only where the `form_json` that was sent is lost: the hash that it had. Its version's stands in.
    #[serde(skip_serializing_if = "Option::is_none")]
    missing_blob: Option<String>,
}

async fn one(
    Call {
        path, mut context, ..
    }: Call<EntryId>,
) -> Result<Reply<WholeEntry>> {
    let mut entry = context.read().await?.entry(path).await?;
    context.release_db();
    Entry::require_access(entry.author_id, &context.caller()?.user)?;
    let clearance = context.clearance(&entry);
    let set_aside = entry.set_aside.iter_mut().map(|it| &mut it.value);
    for answer in entry.answers.values_mut().chain(set_aside) {
        context.opener(&clearance)?.json(answer).await?;
    }

    let library = Selection::of_caller(&context).await?.library;
    let form = library.form(entry.form_id)?;
    let version = form.version(entry.index_version_id)?;
    let mut whole = WholeEntry {
        fill_json: version.fill(entry.answers.clone()),
        form_json: json!(WholeVersion::of(form, version)),
        missing_blob: None,
        entry,
    };

    if let Some(id) = whole.entry.structure_id {
        match sent_form(&context, &clearance, path, id).await? {
            SentForm::Kept(json) => {
                whole.form_json = serde_json::from_slice(&json).map_err(Problem::internal)?
            }
            SentForm::Lost { blob } => whole.missing_blob = Some(blob),
            SentForm::Erased => {}
        }
    }
    Ok(Reply::json(whole))
}

/// What has become of the `form_json` that came with an entry.
enum SentForm {
    Kept(Vec<u8>),
    Lost { blob: String },
    Erased,
}

async fn sent_form(
    context: &Context,
    clearance: &Clearance,
    entry_id: EntryId,
    id: StructureId,
) -> Result<SentForm> {
    let tenant = context.tenant_id()?;
    let structure = context
        .services()
        .auth
        .current::<Structure>(tenant, id)
        .await?;
    let blob = &structure.blob;

    let is_sealed = id == Structure::sealed_id(entry_id, blob);
    let read = if is_sealed {
        context
            .opener(clearance)?
            .blob(context.pool(), entry_id, blob)
            .await
    } else {
        blobs::listed(context.pool(), tenant.0, blob)
            .await
            .map(Some)
    };
    match read {
        Ok(Some(json)) => Ok(SentForm::Kept(json)),
        Ok(None) => Ok(SentForm::Erased),
        Err(event_store::Error::BlobMissing(blob)) => Ok(SentForm::Lost { blob }),
        Err(error) => Err(error.into()),
    }
}
