use chrono::{NaiveDate, TimeDelta};
use chrono_tz::Tz;
use uuid::Uuid;

use super::Permission;
use crate::record::Rules;
use crate::{BranchId, Faults, OwnMethod, PaymentMethod, SectorId, Tax, TaxId, Timestamp};

record! {
    Branch(
        "branch", BranchId, BranchPatch,
        BranchEvent: BranchOpened, BranchDeleted, BranchRestored
    )
    fixed {
        /// Unique in the deployment. It names the public menu, and is printed in the tables' QR codes.
        slug: String,
        /// An ISO 4217 code.
        currency: String,
    }
    edited BranchDescribed {
        name: String,
        address: Option<String>,
        phone: Option<String>,
    }
    edited BranchClockSet {
        /// An IANA name, such as America/Guatemala.
        timezone: String,
        /// Sales before this local hour belong to the day before. Default 5.
        day_ends_at_hour: u32 = "default_day_ends_at_hour",
    }
    edited BranchTaxesSet {
        /// The first applies to whatever names no other.
        taxes: Vec<Tax> = "Vec::new",
    }
    edited BranchPaymentMethodsSet {
        /// Besides plain cash, card and transfer.
        payment_methods: Vec<OwnMethod> = "Vec::new",
    }
    edited BranchServiceSet {
        /// Whether a confirmed round goes to the kitchen at once, with no manager.
        auto_submit: bool = "bool::default",
        /// How long diners have to agree on a round. Default 300.
        confirmation_seconds: u32 = "default_confirmation_seconds",
    }
    managed BranchSectorsChanged {
        /// While there are any, a waiter needs an assignment.
        sector_ids: Vec<SectorId>,
    }
}

fn default_day_ends_at_hour() -> u32 {
    5
}

fn default_confirmation_seconds() -> u32 {
    300
}

impl Rules for Branch {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageBranches;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        self.slug = faults.slug("slug", &self.slug);
        let is_zone = self.timezone.parse::<Tz>().is_ok();
        faults.require(
            is_zone,
            "timezone",
            "must be an IANA time zone, such as America/Guatemala",
        );
        self.currency.make_ascii_uppercase();
        let is_code =
            self.currency.len() == 3 && self.currency.bytes().all(|byte| byte.is_ascii_uppercase());
        faults.require(
            is_code,
            "currency",
            "must be a three-letter code, such as USD",
        );
        faults.tidy_text("address", &mut self.address);
        faults.tidy_text("phone", &mut self.phone);
        faults.within("day_ends_at_hour", self.day_ends_at_hour, 0..=12);
        faults.within("confirmation_seconds", self.confirmation_seconds, 1..=3600);
        for (n, tax) in self.taxes.iter_mut().enumerate() {
            faults.tidy_name(format_args!("taxes[{n}].name"), &mut tax.name);
            faults.within(format_args!("taxes[{n}].rate_bp"), tax.rate_bp, 0..=10_000);
        }
        faults.distinct("taxes", self.taxes.iter().map(|tax| &tax.name), 20);
        let tax_ids: Vec<_> = self.taxes.iter().filter_map(|tax| tax.id).collect();
        faults.distinct("taxes", tax_ids.iter(), usize::MAX);

        for (n, own) in self.payment_methods.iter_mut().enumerate() {
            faults.tidy_name(format_args!("payment_methods[{n}].name"), &mut own.name);
            if own.method == PaymentMethod::MercadoPago {
                faults.add(
                    format_args!("payment_methods[{n}].method"),
                    "must be CASH, CARD or TRANSFER",
                );
            }
        }
        let names = self
            .payment_methods
            .iter()
            .map(|own| own.name.to_lowercase());
        faults.distinct("payment_methods", names, 20);
    }

    fn branches(&self) -> Vec<BranchId> {
        vec![self.id]
    }

    /// The slug is unique beyond the tenant, and is kept while the branch is deleted.
    fn unique(&self) -> Option<(&'static str, String)> {
        None
    }
}

impl Branch {
    pub fn slug_claim(slug: &str) -> String {
        format!("branch:{}", slug.to_ascii_lowercase())
    }

    /// The day whose takings a moment belongs to. It goes by the clock on the wall.
    pub fn business_day(&self, at: Timestamp) -> NaiveDate {
        let zone = self.timezone.parse().unwrap_or(Tz::UTC);
        let clock = at.utc().with_timezone(&zone).naive_local();
        (clock - TimeDelta::hours(self.day_ends_at_hour.into())).date()
    }

    pub fn tax_with_id(&self, id: TaxId) -> Option<&Tax> {
        self.taxes.iter().find(|tax| tax.id() == id)
    }

    /// Gives each rate that came with no id that of the old rate which it continues: the one of its
    /// name, or else the only one at its percentage, which it renames. Any other is new.
    pub fn identify_taxes(&mut self, old: &[Tax]) {
        let mut unclaimed: Vec<_> = old.iter().collect();
        unclaimed.retain(|old| self.taxes.iter().all(|new| new.id != Some(old.id())));
        let by_name: fn(&Tax, &Tax) -> bool = |old, new| old.name == new.name;
        let by_rate: fn(&Tax, &Tax) -> bool =
            |old, new| old.rate_bp == new.rate_bp && old.included == new.included;
        for is_match in [by_name, by_rate] {
            for new in self.taxes.iter_mut().filter(|new| new.id.is_none()) {
                let matches: Vec<_> = unclaimed.iter().filter(|old| is_match(old, new)).collect();
                if let [only] = matches[..] {
                    new.id = Some(only.id());
                    unclaimed.retain(|old| Some(old.id()) != new.id);
                }
            }
        }

        let mut taken: Vec<_> = old.iter().map(Tax::id).collect();
        taken.extend(self.taxes.iter().filter_map(|tax| tax.id));
        for new in self.taxes.iter_mut().filter(|new| new.id.is_none()) {
            let mut id = Tax::id_from(&new.name);
            while taken.contains(&id) {
                id = Uuid::new_v5(&id.0, b"next").into();
            }
            new.id = Some(id);
        }
    }

    /// The rate of this name, or else the first.
    pub fn tax(&self, name: Option<&str>) -> Option<&Tax> {
        self.taxes
            .iter()
            .find(|tax| Some(tax.name.as_str()) == name)
            .or(self.taxes.first())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_night_is_one_business_day_even_when_the_clocks_change() {
        let madrid = Branch {
            timezone: "Europe/Madrid".into(),
            day_ends_at_hour: 5,
            ..Branch::default()
        };
        for (moment, day) in [
            ("2026-10-24T23:30:00+02:00", "2026-10-24"),
            ("2026-10-25T01:30:00+02:00", "2026-10-24"),
            ("2026-10-25T04:59:00+01:00", "2026-10-24"),
            ("2026-10-25T05:00:00+01:00", "2026-10-25"),
            ("2026-03-29T04:59:00+02:00", "2026-03-28"),
            ("2026-03-29T05:00:00+02:00", "2026-03-29"),
        ] {
            let at: chrono::DateTime<chrono::Utc> = moment.parse().unwrap();
            assert_eq!(madrid.business_day(at.into()).to_string(), day, "{moment}");
        }
    }
}
