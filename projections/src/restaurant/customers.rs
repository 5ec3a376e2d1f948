use domain::restaurant::{Consents, Customer, CustomerProfile, Item, TableSession, Visit};
use domain::{Cents, CustomerId, Disclosure, Guarded};
use projections_core::{Projected, Projection, Row, Rows, table};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{Reader, Result, Table};

table! {
    struct CustomerRow<'a> in "customers" {
        profile: &'a CustomerProfile => "json",
        consents: Consents => "json",
        visits: &'a [Visit] => "json",
        is_erased: bool => "boolean",
    }
}

pub struct Customers;

impl Projection for Customers {
    const NAME: &'static str = "customers";
    const TABLES: &'static [Table] = &[CustomerRow::TABLE];
    type Source = Customer;

    /// Only those who have registered have a row.
    fn rows(customer: &Customer, rows: &mut Rows) -> Projected {
        let Some(profile) = &customer.profile else {
            return Ok(());
        };
        let row = CustomerRow {
            profile,
            consents: customer.consents,
            visits: &customer.visits,
            is_erased: customer.is_erased,
        };
        rows.add(customer.id, &row)
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct History {
    pub visit_count: usize,
    /// On their own lines, by currency.
    pub spent_cents: std::collections::BTreeMap<String, Cents>,
    /// Oldest first.
    pub visits: Vec<VisitSummary>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct VisitSummary {
    #[serde(flatten)]
    pub visit: Visit,
    /// The name that they gave at that table.
    #[schema(value_type = Option<String>)]
    pub name: Option<domain::Personal>,
    pub items: Vec<Item>,
}

impl Guarded for VisitSummary {
    fn guards(&self) -> Vec<Disclosure> {
        vec![TableSession::disclose_names(
            self.visit.session_id,
            self.visit.branch_id,
            &self.name,
        )]
    }
}

impl Reader<'_> {
    /// A page of registered customers.
    pub async fn customers(&mut self, after: Option<CustomerId>) -> Result<Vec<Customer>> {
        let sql = "select to_json(c) from read_models.customers c \
                   where tenant_id = $1 and id > $2 order by id limit 100";
        self.all(sql, after.unwrap_or_default().0).await
    }

    pub async fn history(&mut self, customer: &Customer) -> Result<History> {
        let session_ids = customer
            .visits
            .iter()
            .map(|visit| visit.session_id.0)
            .collect();
        let sessions = self.sessions(session_ids).await?;

        let mut history = History {
            visit_count: customer.visits.len(),
            spent_cents: Default::default(),
            visits: vec![],
        };
        for &visit in &customer.visits {
            let Some(session) = sessions
                .iter()
                .find(|session| session.id == visit.session_id)
            else {
                continue;
            };
            let items: Vec<_> = session
                .charged()
                .filter(|item| item.diner_id == Some(visit.diner_id))
                .cloned()
                .collect();
            let spent = history
                .spent_cents
                .entry(session.currency.clone())
                .or_default();
            *spent += items.iter().map(Item::charge).sum();
            let name = session
                .diners
                .iter()
                .find(|diner| diner.id == visit.diner_id)
                .map(|diner| diner.name.clone());
            history.visits.push(VisitSummary { visit, name, items });
        }
        Ok(history)
    }
}
