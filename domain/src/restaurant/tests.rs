use proptest::prelude::*;
use uuid::Uuid;

use super::RoundStatus::*;
use super::*;
use crate::identity::{Branch, Grant, Permission, Role, User};
use crate::scenario::{Given, faulty, given, seeded};
use crate::*;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;
const ROUND: RoundId = RoundId(Uuid::from_u128(1));
const CHECK: CheckId = CheckId(Uuid::from_u128(2));

fn staff(role: Role) -> User {
    User { grants: vec![Grant { branch_id: Some(BranchId::default()), role }], is_active: true, ..User::default() }
}

fn dish(cents: i64, is_available: bool) -> Product {
    let price = BranchPrice { branch_id: BranchId::default(), price_cents: Cents(cents), is_available };
    Product { name: "Pepián".into(), branch_prices: vec![price], ..Product::default() }
}

fn order(session: &TableSession, round: RoundId, dish: &Product, qty: u32) -> Decision<SessionEvent> {
    let item = NewItem { product_id: dish.id, qty, notes: None };
    session.place_round(round, [(&item, dish)].into_iter(), &Branch::default(), NOW)
}

fn set(status: RoundStatus, role: Role) -> impl FnOnce(&TableSession) -> Decision<SessionEvent> {
    move |session| session.set_round_status(ROUND, status, None, &staff(role), NOW)
}

fn pay(cents: i64) -> impl FnOnce(&TableSession) -> Decision<SessionEvent> {
    let (amount_cents, manual_method) = (Cents(cents), PaymentMethod::Cash);
    let new = NewPayment { id: None, check_id: CHECK, amount_cents, manual_method, tip_cents: Some(Cents(100)) };
    move |session| session.pay(PaymentId::default(), &new, &Branch::default(), NOW)
}

fn a_seated_party() -> Given<TableSession> {
    given(TableSession::open(SessionId::default(), &Branch::default(), &Table::default(), 2, NOW).unwrap())
}

fn a_party_that_owes_1000() -> Given<TableSession> {
    let mut party = a_seated_party();
    party.and(|session| order(session, ROUND, &dish(500, true), 2)).and(|session| session.request_check(CHECK, NOW));
    party
}

#[test]
fn a_round_cannot_skip_a_step() {
    a_party_that_owes_1000()
        .when(set(InKitchen, Role::Admin))
        .then_refused(Refusal::WrongRoundStatus { status: Confirmed, needed: Submitted });
}

#[test]
fn sending_a_round_twice_changes_nothing() {
    a_party_that_owes_1000().and(set(Submitted, Role::Manager)).when(set(Submitted, Role::Manager)).then([]);
}

#[test]
fn each_step_has_its_role() {
    let mut party = a_party_that_owes_1000();
    for (status, may, may_not, permission) in [
        (Submitted, Role::Manager, Role::Waiter, Permission::SubmitRounds),
        (InKitchen, Role::Kitchen, Role::Waiter, Permission::CookRounds),
        (Ready, Role::Kitchen, Role::Waiter, Permission::CookRounds),
        (Served, Role::Waiter, Role::Kitchen, Permission::ServeTables),
    ] {
        party.when(set(status, may_not)).then_refused(Refusal::Forbidden(permission));
        assert_eq!(party.and(set(status, may)).0.rounds[0].status, status);
    }
    party.when(set(Canceled, Role::Admin)).then_refused(Refusal::RoundServed);
}

#[test]
fn a_waiter_cancels_only_what_the_kitchen_does_not_have() {
    assert_eq!(a_party_that_owes_1000().and(set(Canceled, Role::Waiter)).0.total(), Cents::ZERO);
    a_party_that_owes_1000()
        .and(set(Submitted, Role::Manager))
        .when(set(Canceled, Role::Waiter))
        .then_refused(Refusal::Forbidden(Permission::CancelSubmittedRounds));
}

#[test]
fn a_round_that_is_paid_for_cannot_be_canceled() {
    a_party_that_owes_1000().and(pay(1)).when(set(Canceled, Role::Admin)).then_refused(Refusal::RoundPaid);
}

#[test]
fn an_unavailable_dish_is_refused_by_line() {
    a_seated_party()
        .when(|session| order(session, ROUND, &dish(500, false), 1))
        .then_refused(Refusal::ProductUnavailable { name: "Pepián".into(), line: 0 });
}

#[test]
fn every_faulty_line_is_named() {
    let item = |qty, notes: &str| NewItem { product_id: ProductId::default(), qty, notes: Some(notes.into()) };
    let round =
        NewRound { id: None, items: vec![item(0, ""), item(1, &"ñ".repeat(500)), item(100, &"ñ".repeat(501))] };
    assert_eq!(faulty(round.check()), ["items[0].qty", "items[2].qty", "items[2].notes"]);
}

#[test]
fn nobody_pays_more_than_is_owed() {
    a_party_that_owes_1000().and(pay(600)).when(pay(401)).then_refused(Refusal::Overpayment { remaining: Cents(400) });
}

#[test]
fn a_table_closes_only_when_it_has_paid() {
    let mut party = a_party_that_owes_1000();
    party.and(pay(999)).when(|session| session.close(NOW)).then_refused(Refusal::MoneyOwed { remaining: Cents(1) });
    party.and(pay(1)).when(|session| session.close(NOW)).then([SessionEvent::SessionClosed { at: NOW }]);
}

#[test]
fn a_closed_table_takes_no_order() {
    a_seated_party()
        .and(|session| session.close(NOW))
        .when(|session| order(session, ROUND, &dish(500, true), 1))
        .then_refused(Refusal::SessionClosed);
}

#[test]
fn a_round_ordered_after_paying_opens_the_check_again() {
    let mut party = a_party_that_owes_1000();
    assert_eq!(party.and(pay(1000)).0.check().unwrap().status, CheckStatus::Paid);
    let check = party.and(|session| order(session, RoundId::default(), &dish(250, true), 1)).0.check().unwrap();
    assert_eq!((check.status, check.remaining_cents), (CheckStatus::InPayment, Cents(250)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_check_always_adds_up(steps in prop::collection::vec((0..5, 0..1500i64, 0..6usize), 0..40)) {
        let mut party = a_party_that_owes_1000();
        for (n, (step, cents, choice)) in (10..).zip(steps) {
            let round = party.0.rounds[choice % party.0.rounds.len()].id;
            let status = [Submitted, InKitchen, Ready, Served, Canceled, Canceled][cents as usize % 6];
            party.and(|session| match step {
                0 => order(session, RoundId(Uuid::from_u128(n)), &dish(cents, true), choice as u32 + 1),
                1 => session.set_round_status(round, status, None, &staff(Role::Admin), NOW),
                2 => pay(cents)(session),
                3 => pay(session.remaining().0)(session),
                _ => session.close(NOW),
            });
            let check = party.0.check().unwrap();
            prop_assert_eq!(check.total_cents, check.items.iter().map(Item::total).sum::<Cents>());
            prop_assert_eq!(check.total_cents, check.paid_cents + check.remaining_cents);
            prop_assert!(check.remaining_cents >= Cents::ZERO);
            prop_assert!(party.0.closed_at.is_none() || check.status == CheckStatus::Paid);
        }
    }
}
