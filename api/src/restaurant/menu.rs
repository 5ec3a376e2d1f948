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
    let import_route = routes.post(
        "/api/admin/menu/import",
        Can(ManageMenu),
        "Import a CSV, TSV, XLS or XLSX file",
    );
    import_route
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
    let menu = catalogue.menu(
        &branch,
        &catalogue.filter(&input)?,
        input.lang,
        chrono::Utc::now().into(),
    );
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
    let ImportQuery {
        branch_id,
        dry_run,
        decimal,
        price_column,
    } = input;
    let options = Options {
        decimal,
        price_column,
        minor_digits: minor_digits(&context.branch(branch_id).await?.currency),
    };
    let as_query = |cause: String| {
        cause
            .replace("--decimal ", "decimal=")
            .replace("--price-column", "price_column")
    };
    let file = context
        .read_upload(move |bytes| {
            spreadsheets::menu::read(bytes, &options).map_err(|it| as_query(it.to_string()))
        })
        .await?;
    let import = ImportMenu {
        products: file.products.clone(),
        dry_run: dry_run.unwrap_or(false),
    };
    context
        .execute_and(&import, &branch_id, |counts| ImportReport { file, counts })
        .await
}
