//! Recurring forms: who has yet to fill one in, and who has been reminded.

use std::collections::HashMap;
use std::ops::Range;

use chrono::{NaiveDate, TimeDelta};
use chrono_tz::Tz;
use domain::field::{FormTerms, Reminder, Team};
use domain::identity::{Permission, User};
use domain::{FormId, TenantId, Timestamp, UserId};
use serde::Serialize;
use sqlx::PgPool;
use utoipa::ToSchema;
use uuid::Uuid;

use projections_core::{Projected, Projection, Row, Rows, table};

use crate::{Column, Reader, Result, Table, View};

table! {
    struct ReminderRow in "reminders" {
        user_id: UserId => "uuid",
        form_id: FormId => "uuid",
        period_start: NaiveDate => "date",
        due_at: Timestamp => "timestamptz",
    }
}

pub struct Reminders;

impl Projection for Reminders {
    const NAME: &'static str = "reminders";
    const TABLES: &'static [Table] = &[ReminderRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "reminders",
        comment: "One row for each time that someone was reminded of a recurring form.",
        table: "reminders",
        joins: "",
        columns: &[
            Column("user_id", "t.user_id", "Who was reminded."),
            Column("form_id", "t.form_id", "The form."),
            Column(
                "period_start",
                "t.period_start",
                "The first day of the period.",
            ),
            Column("due_at", "t.due_at", "When the period ends."),
        ],
    }];
    type Source = Reminder;

    fn rows(reminder: &Reminder, rows: &mut Rows) -> Projected {
        let row = ReminderRow {
            user_id: reminder.user_id,
            form_id: reminder.form_id,
            period_start: reminder.period_start,
            due_at: reminder.due_at,
        };
        rows.add(reminder.id(), &row)
    }
}

#[derive(Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DutyStatus {
    /// The last period passed with no entry, and this one has none yet.
    Overdue,
    Due,
    Done,
}

/// Where one person stands with one recurring form, in its present period.
#[derive(Debug, Serialize, ToSchema)]
pub struct Duty {
    #[serde(flatten)]
    pub period: Reminder,
    pub nombre: String,
    pub status: DutyStatus,
    pub remind_at: Timestamp,
    pub is_reminded: bool,
}

impl Reader<'_> {
    /// Soonest first. An entry counts once it is finished, unless it has been rejected.
    pub async fn duties(&mut self, users: &[User], now: Timestamp) -> Result<Vec<Duty>> {
        let sql = "select recurrence from read_models.forms where tenant_id = $1 and recurrence is not null order by id";
        let forms: Vec<(FormId, String, Timestamp, FormTerms)> = self.list(sql).await?;
        let timezone = self.tenant().await?.timezone;
        let zone = timezone
            .and_then(|name| name.parse().ok())
            .unwrap_or(Tz::UTC);
        let teams = self.records::<Team>(None).await?;

        let mut duties = Vec::new();
        for (form_id, name, published_at, terms) in forms {
            let Some(period) = terms.period(published_at, zone, now) else {
                continue;
            };
            let Some(days) = terms.period_days else {
                continue;
            };
            let days = TimeDelta::days(days.into());
            let asked = asked_users(users, &terms, &teams);
            let two_periods = period.first_day - days..period.first_day + days;
            let last_filled = self.last_filled(form_id, &asked, zone, two_periods).await?;

            for user in asked {
                let status = match last_filled.get(&user) {
                    Some(day) if *day >= period.first_day => DutyStatus::Done,
                    None if period.number > 0 => DutyStatus::Overdue,
                    _ => DutyStatus::Due,
                };
                duties.push(Duty {
                    period: Reminder {
                        user_id: UserId(user),
                        form_id,
                        period_start: period.first_day,
                        due_at: period.due_at,
                    },
                    nombre: name.clone(),
                    status,
                    remind_at: period.remind_at,
                    is_reminded: false,
                });
            }
        }

        let ids: Vec<_> = duties.iter().map(|duty| duty.period.id().0).collect();
        let sql =
            "select to_json(id) from read_models.reminders where tenant_id = $1 and id = any($2)";
        let reminded: Vec<Uuid> = self.all(sql, ids).await?;
        for duty in &mut duties {
            duty.is_reminded = reminded.contains(&duty.period.id().0);
        }
        duties.sort_by_key(|duty| duty.period.due_at);
        Ok(duties)
    }

    /// The last of these days on which each author filled the form in.
    async fn last_filled(
        &mut self,
        form_id: FormId,
        authors: &[Uuid],
        zone: Tz,
        days: Range<NaiveDate>,
    ) -> Result<HashMap<Uuid, NaiveDate>> {
        let sql = "select author_id, max(day)
                   from read_models.entries, coalesce((filled_at at time zone $3)::date, filled_on) as day
                   where tenant_id = $1 and form_id = $2 and author_id = any($4) and status not in ('pending', 'cancelled') and review <> 'rejected'
                     and filled_on between $5 - 2 and $6 + 2 and day >= $5 and day < $6
                   group by 1";
        let rows = sqlx::query_as(sql)
            .bind(self.tenant_id.0)
            .bind(form_id.0)
            .bind(zone.name())
            .bind(authors)
            .bind(days.start)
            .bind(days.end)
            .fetch_all(&mut *self.db)
            .await?;
        Ok(rows.into_iter().collect())
    }
}

/// Those who are to fill in a form with these terms.
fn asked_users(users: &[User], terms: &FormTerms, teams: &[Team]) -> Vec<Uuid> {
    let mut asked = Vec::new();
    for user in users {
        let is_in = |id| teams.iter().any(|team| team.id == id && team.has(user.id));
        if user.may_somewhere(Permission::FillForms) && terms.grants(user.id, &user.roles(), is_in)
        {
            asked.push(user.id.0);
        }
    }
    asked
}

/// The reminders whose time has come, and that the read models do not show yet.
pub async fn overdue_reminders(pool: &PgPool, now: Timestamp) -> Result<Vec<(TenantId, Reminder)>> {
    let mut db = pool.acquire().await?;
    let mut overdue = Vec::new();
    let tenants = sqlx::query_scalar(
        "select distinct tenant_id from read_models.forms where recurrence is not null",
    );
    for tenant in tenants.fetch_all(&mut *db).await?.into_iter().map(TenantId) {
        let mut reader = Reader::on(&mut db, tenant);
        let staff = reader.staff().await?;
        for duty in reader.duties(&staff, now).await? {
            if duty.status != DutyStatus::Done && duty.remind_at <= now && !duty.is_reminded {
                overdue.push((tenant, duty.period));
            }
        }
    }
    Ok(overdue)
}
