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
    routes
        .post(
            "/api/admin/documents/upload",
            Can(ManageMenu),
            "Add a text or Markdown file",
        )
        .uploading()
        .with_effect(Effect::Creates)
        .to(upload);
}

async fn chat(Call { input, context, .. }: Call<(), Question>) -> Result<Reply<ChatAnswer>> {
    let integrations = &context.services().integrations;
    if let Some(models) = &integrations.models {
        context.allow_more_time(models.patience());
    }
    context.catch_up().await?;

    let seat = context.seat()?;
    let answer = integrations.answer(seat, &input).await?;
    Ok(Reply::json(answer))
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
    let document = Document {
        branch_id: input.branch_id,
        name: input.name,
        text,
        ..Document::default()
    };
    context.execute(&Add(document), &()).await
}
