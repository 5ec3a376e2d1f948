use commands::field::NewVersion;
use domain::FormId;
use domain::field::{Draft, FormTree};
use domain::identity::Permission::{FillForms, PublishForms};
use projections::field::FormCategory;

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/forms", Can(PublishForms), "Publish a form").command::<Draft>();
    routes.post("/forms/{id}/versions", Can(PublishForms), "Publish a form's next version").command::<NewVersion>();
    routes.get("/forms/tree", Can(FillForms), "Every form, by category").to(all);
    routes.get("/forms/{id}/tree", Can(FillForms), "A form").to(one);
}

async fn all(mut call: Call) -> Result<Reply<Vec<FormCategory>>> {
    Reply::json(call.context.read().await?.forms_by_category().await?)
}

async fn one(mut call: Call<FormId>) -> Result<Reply<FormTree>> {
    Reply::json(call.context.read().await?.form(call.path).await?)
}
