//! Closing a business day, and its report.

mod export;

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use chrono::{NaiveDate, Utc};
use commands::Command;
use commands::restaurant::{CloseDay, FileReports, Filing};
use domain::identity::Permission::{KeepBooks, OverseeBranch, SeeBranch};
use domain::restaurant::{Books, DayReport};
use domain::{DayReportId, DrawerId, Refusal};
use projections::identity::StaffMember;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::InBranch;
use super::reports::{Period, requested_days};
use crate::http::Access::Can;
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .get(
            "/api/billing/books",
            Can(SeeBranch),
            "A branch's open day and open drawer",
        )
        .to(books);
    routes
        .post(
            "/api/admin/days/close",
            Can(KeepBooks),
            "Close a business day, and get its report",
        )
        .with_effect(CloseDay::EFFECT)
        .to(close_day);
    routes
        .get(
            "/api/admin/reports/days",
            Can(OverseeBranch),
            "The reports of days that have ended, newest first",
        )
        .to(reports);
    routes
        .get("/api/admin/days/{id}", Can(OverseeBranch), "A day's report")
        .to(report);
    routes
        .get(
            "/api/admin/days/{id}/export",
            Can(OverseeBranch),
            "A day's report, as CSV",
        )
        .producing("text/csv")
        .to(export);
}

#[derive(Serialize, ToSchema)]
struct OpenBooks {
    /// The day that money is posted to now.
    open_day: NaiveDate,
    /// The business day by the branch's clock. It is before `open_day` once it has been closed.
    today: NaiveDate,
    drawer_id: Option<DrawerId>,
}

async fn books(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<OpenBooks>> {
    let branch = context.branch(input.branch_id).await?;
    context.release_db();
    let commands = &context.services().commands;
    let books = commands
        .cached::<Books>(context.tenant_id()?, branch.id)
        .await?;
    let now = Utc::now().into();
    Ok(Reply::json(OpenBooks {
        open_day: books.open_day(&branch, now),
        today: branch.business_day(now),
        drawer_id: books.drawer_id,
    }))
}

async fn close_day(
    Call {
        input, mut context, ..
    }: Call<(), CloseDay>,
) -> Result<Reply<DayReport>> {
    context.execute(&input, &()).await?;
    let cursor = loop {
        let outcome = context.follow_up(&FileReports, &input.branch_id).await?;
        let filing: Filing = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
        if filing.is_done {
            break outcome.cursor;
        }
    };

    let id = DayReport::id_of(input.branch_id, input.business_day);
    let commands = &context.services().commands;
    let report = commands
        .cached::<DayReport>(context.tenant_id()?, id)
        .await?;
    if report.number == 0 {
        // A later day was being closed, and this one had nothing on it.
        let branch = context.branch(input.branch_id).await?;
        let open_day = branch.business_day(Utc::now().into());
        return Err(Refusal::DayEnded { open_day }.into());
    }
    Ok(Reply::json(DayReport::clone(&report)).of_command(false, cursor))
}

async fn reports(mut call: Call<(), Period>) -> Result<Reply<Vec<DayReport>>> {
    let days = requested_days(&mut call).await?;
    Ok(Reply::json(
        call.context.read().await?.day_reports(days).await?,
    ))
}

async fn readable_report(context: &mut Context, id: DayReportId) -> Result<DayReport> {
    let report = context.read().await?.day_report(id).await?;
    context.require_in(report.branch_id)?;
    Ok(report)
}

async fn report(
    Call {
        path, mut context, ..
    }: Call<DayReportId>,
) -> Result<Reply<DayReport>> {
    Ok(Reply::json(readable_report(&mut context, path).await?))
}

#[derive(Deserialize, ToSchema)]
struct CsvStyle {
    /// With semicolons and decimal commas.
    semicolons: Option<bool>,
}

async fn export(
    Call {
        path,
        input,
        mut context,
    }: Call<DayReportId, CsvStyle>,
) -> Result<Reply<String>> {
    let report = readable_report(&mut context, path).await?;
    let users = context.read().await?.staff().await?;
    context.release_db();
    let vault = &context.services().vault;
    let staff =
        StaffMember::open_for(vault, context.tenant_id()?, &context.viewer(), users).await?;

    let delimiter = if input.semicolons == Some(true) {
        b';'
    } else {
        b','
    };
    let mut file = Vec::new();
    export::write_csv(&mut file, &report, &staff, delimiter).map_err(Problem::internal)?;
    let disposition = format!("attachment; filename=\"day-{}.csv\"", report.business_day);
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8".into()),
        (CONTENT_DISPOSITION, disposition),
    ];
    Ok(Reply::raw((headers, file)))
}
