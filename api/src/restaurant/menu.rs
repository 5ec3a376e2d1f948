use commands::Effect;
use commands::restaurant::{ImportMenu, Imported};
use domain::identity::Permission::ManageMenu;
use domain::restaurant::{Menu, MenuQuery};
use domain::{BranchId, minor_digits};
use projections::Reader;
use projections::identity::branch_by_slug;
use serde::{Deserialize, Serialize};
use spreadsheets::menu::{Decimal, MenuFile, Options};
use utoipa::ToSchema;

use crate::http::Access::{Can, Public};
use crate::http::{Cacheable, Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .get(
            "/api/public/menu/{branch_slug}",
            Public,
            "A branch's menu, with an ETag",
        )
        .to(menu);
    routes
        .post(
            "/api/admin/menu/import",
            Can(ManageMenu),
            "Import a CSV, TSV, XLS or XLSX file",
        )
        .uploading()
        .with_effect(Effect::Changes)
        .to(import);
}

async fn menu(
    Call {
        path,
        input,
        mut context,
    }: Call<String, MenuQuery>,
) -> Result<Reply<Menu>> {
    let db = context.db().await?;
    let (tenant_id, branch) = branch_by_slug(db, &path).await?;
    let catalogue = Reader::on(db, tenant_id).catalogue(branch.id).await?;
    let filter = catalogue.filter(&input)?;
    let menu = catalogue.menu(&branch, &filter, input.lang, chrono::Utc::now().into());
    Ok(Cacheable::new(&menu)?.reply(&context))
}

#[derive(Deserialize, ToSchema)]
struct ImportQuery {
    branch_id: BranchId,
    /// Only say what would happen.
    dry_run: Option<bool>,
    /// The decimal mark, for prices such as 1.500.
    decimal: Option<Decimal>,
    /// The heading of the prices to take, where there are several.
    price_column: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct ImportReport {
    #[serde(flatten)]
    file: MenuFile,
    #[serde(flatten)]
    counts: Imported,
}

async fn import(
    Call {
        input, mut context, ..
    }: Call<(), ImportQuery>,
) -> Result<Reply<ImportReport>> {
    let branch = context.branch(input.branch_id).await?;
    let options = Options {
        decimal: input.decimal,
        price_column: input.price_column,
        minor_digits: minor_digits(&branch.currency),
    };
    let file = context
        .read_upload(move |bytes| read_menu(bytes, &options))
        .await?;

    let import = ImportMenu {
        products: file.products.clone(),
        dry_run: input.dry_run.unwrap_or(false),
    };
    let report = |counts| ImportReport { file, counts };
    context.execute_and(&import, &input.branch_id, report).await
}

/// The reader's errors name command-line options. These name the query's parameters instead.
fn read_menu(bytes: &[u8], options: &Options) -> Result<MenuFile, String> {
    spreadsheets::menu::read(bytes, options).map_err(|error| {
        error
            .to_string()
            .replace("--decimal ", "decimal=")
            .replace("--price-column", "price_column")
    })
}
