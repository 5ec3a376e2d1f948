//! The accounts' names in a journal. Each branch has its own, as in `Assets:Centro:Money:Card`.

use std::collections::BTreeMap;

use domain::identity::Branch;
use domain::restaurant::{Account, MethodTotals, PaymentMethod, Posting, Totals, Transaction};
use domain::{Cents, minor_digits};

pub struct Chart {
    pub slug: String,
    pub currency: String,
    /// The branch's part of an account's name.
    name: String,
}

/// What a transaction adds to one account.
pub struct Entry {
    pub account: String,
    /// The name of the tax, or of the branch's own method.
    pub detail: Option<String>,
    pub amount: Cents,
}

fn method_name(method: PaymentMethod) -> &'static str {
    match method {
        PaymentMethod::Cash => "Cash",
        PaymentMethod::Card => "Card",
        PaymentMethod::Transfer => "Transfer",
        PaymentMethod::MercadoPago => "MercadoPago",
    }
}

impl Chart {
    /// A deleted branch's slug may have been taken by another.
    pub fn of(branch: &Branch, has_namesake: bool) -> Self {
        let mut name = branch.slug.clone();
        if !name.starts_with(|first: char| first.is_ascii_alphanumeric()) {
            name.insert(0, 'b');
        }
        name[..1].make_ascii_uppercase();
        if has_namesake {
            name = format!("{name}-{}", branch.id);
        }
        Self {
            slug: branch.slug.clone(),
            currency: branch.currency.clone(),
            name,
        }
    }

    pub fn decimal(&self, amount: Cents) -> String {
        amount.decimal(minor_digits(&self.currency))
    }

    fn account(&self, root: &str, leaf: &str) -> String {
        format!("{root}:{}:{leaf}", self.name)
    }

    pub fn open_checks(&self) -> String {
        self.account("Assets", "OpenChecks")
    }

    fn money(&self, method: PaymentMethod) -> String {
        self.account("Assets", &format!("Money:{}", method_name(method)))
    }

    fn account_of(&self, posting: &Posting) -> String {
        if posting.is_pending {
            return self.account("Liabilities", "PendingOrders");
        }
        match posting.account {
            Account::OpenChecks => self.open_checks(),
            Account::Sales => self.account("Income", "Sales"),
            Account::Discounts => self.account("Income", "Discounts"),
            Account::Voids => self.account("Income", "Voids"),
            Account::Refunds => self.account("Income", "Refunds"),
            Account::IncludedTax => self.account("Income", "IncludedTax"),
            Account::Tax | Account::RefundedTax => {
                let rate_bp = posting.tax.as_ref().map_or(0, |tax| tax.rate_bp);
                let percent = Cents(rate_bp.into()).decimal(2).replace('.', "-");
                self.account("Liabilities", &format!("Tax:Rate-{percent}"))
            }
            Account::WriteOffs => self.account("Expenses", "WriteOffs"),
            Account::Tips => self.account("Liabilities", "Tips"),
            Account::Money => {
                let method = posting.method.unwrap_or_default();
                if method == PaymentMethod::Cash && posting.drawer_id.is_some() {
                    return format!("{}:Drawer", self.money(method));
                }
                self.money(method)
            }
            Account::Overpayments => self.account("Liabilities", "Overpayments"),
            Account::PayIns => self.account("Equity", "PayIns"),
            Account::PayOuts => self.account("Expenses", "PayOuts"),
            Account::OverAndShort => self.account("Expenses", "OverAndShort"),
        }
    }

    /// Its postings, with those of one account added together.
    pub fn entries(&self, transaction: &Transaction) -> Vec<Entry> {
        let mut sums = BTreeMap::<_, Cents>::new();
        for posting in &transaction.postings {
            let tax_name = posting.tax.as_ref().map(|tax| tax.name.clone());
            let detail = tax_name.or(posting.method_name.clone());
            *sums.entry((self.account_of(posting), detail)).or_default() += posting.amount_cents;
        }
        sums.retain(|_, amount| *amount != Cents::ZERO);
        sums.into_iter()
            .map(|((account, detail), amount)| Entry {
                account,
                detail,
                amount,
            })
            .collect()
    }

    /// What a report's figures say that each account gained, with the accounts below it.
    pub fn gains(&self, totals: &Totals, by_method: &[MethodTotals]) -> Vec<(String, Cents)> {
        let mut gains = vec![
            (
                format!("Income:{}", self.name),
                totals.tax_cents - totals.net_sales_cents,
            ),
            (self.account("Income", "Discounts"), totals.discount_cents),
            (self.account("Income", "Voids"), totals.void_cents),
            (
                self.account("Income", "Refunds"),
                totals.refunded_sales_cents,
            ),
            (self.account("Liabilities", "Tax"), -totals.tax_cents),
            (self.account("Liabilities", "Tips"), -totals.tip_cents),
            (
                self.account("Expenses", "WriteOffs"),
                totals.write_off_cents,
            ),
            (
                self.account("Expenses", "OverAndShort"),
                -totals.over_short_cents,
            ),
            (
                self.money(PaymentMethod::Cash),
                totals.pay_in_cents - totals.pay_out_cents + totals.over_short_cents,
            ),
            (
                self.money(PaymentMethod::MercadoPago),
                totals.overpaid_cents,
            ),
        ];
        for takings in by_method {
            gains.push((self.money(takings.method), takings.net_cents));
        }
        gains
    }
}
