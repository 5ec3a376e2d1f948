use commands::restaurant::{NewWriteOff, ReopenCheck, WithdrawDiscount, WithdrawWriteOff};
use domain::identity::Permission::AdjustBills;
use domain::restaurant::ChangeMethod;

use crate::http::Access::Can;
use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/billing/discounts/{id}/withdrawal",
            Can(AdjustBills),
            "Withdraw a discount",
        )
        .command::<WithdrawDiscount>();
    routes
        .post(
            "/api/billing/sessions/{id}/write-offs",
            Can(AdjustBills),
            "Write off what a party left without paying",
        )
        .command::<NewWriteOff>();
    routes
        .post(
            "/api/billing/write-offs/{id}/withdrawal",
            Can(AdjustBills),
            "Withdraw a write-off",
        )
        .command::<WithdrawWriteOff>();
    routes
        .post(
            "/api/billing/payments/{id}/method",
            Can(AdjustBills),
            "Change a payment's method, also after closing",
        )
        .command::<ChangeMethod>();
    routes
        .post(
            "/api/billing/sessions/{id}/reopen",
            Can(AdjustBills),
            "Reopen a closed check",
        )
        .command::<ReopenCheck>();
}
