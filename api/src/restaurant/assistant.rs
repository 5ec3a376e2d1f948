use commands::Effect;
use commands::records::Add;
use domain::BranchId;
use domain::identity::Permission::ManageMenu;
use domain::restaurant::Document;
use integrations::assistant::{ChatAnswer, Question};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::Access::{Can, Diner};
use crate::http::{Call, Reply, Result, Routes};
use crate::records;

pub fn routes(routes: &mut Routes) {
    routes
        .post("/api/chat", Diner, "Ask about this branch's menu")
        .to(chat);
    records::routes::<Document>(routes);
    let upload_route = routes.post(
        "/api/admin/documents/upload",
        Can(ManageMenu),
        "Add a text or Markdown file",
    );
    upload_route
        .uploading()
        .with_effect(Effect::Creates)
        .to(upload);
}

async fn chat(Call { input, context, .. }: Call<(), Question>) -> Result<Reply<ChatAnswer>> {
    let outside = &context.services().integrations;
    outside
        .models
        .iter()
        .for_each(|models| context.allow_more_time(models.patience()));
    context.catch_up().await?;
    Ok(Reply::json(outside.answer(context.seat()?, &input).await?))
}

#[derive(Deserialize, ToSchema)]
struct DocumentUpload {
    branch_id: BranchId,
    name: String,
}

async fn upload(
    Call {
        input, mut context, ..
    }: Call<(), DocumentUpload>,
) -> Result<Reply<Document>> {
    let text = context.read_upload(spreadsheets::read::plain_text).await?;
    context
        .execute(
            &Add(Document {
                branch_id: input.branch_id,
                name: input.name,
                text,
                ..Document::default()
            }),
            &(),
        )
        .await
}
