use domain::EntryId;
use domain::field::NewEntry;
use domain::identity::Permission::{FillForms, ReviewEntries};
use projections::field::EntryView;

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/forms/entries", Can(FillForms), "Send an entry; safe to send again").command::<NewEntry>();
    routes.get("/forms/entries/{id}", Can(FillForms), "An entry, for its author or a manager").to(one);
}

async fn one(Call { path, mut context, .. }: Call<EntryId>) -> Result<Reply<EntryView>> {
    let entry = context.read().await?.entry(path).await?;
    let user = &context.caller()?.user;
    if entry.author_id != user.id {
        user.require_somewhere(ReviewEntries)?;
    }
    Reply::json(entry)
}
