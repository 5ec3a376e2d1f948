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
const PAYMENT: PaymentId = PaymentId(Uuid::from_u128(3));
const ANA: DinerId = DinerId(Uuid::from_u128(4));
const LUIS: DinerId = DinerId(Uuid::from_u128(5));

type Step = Box<dyn FnOnce(&TableSession) -> Decision<SessionEvent>>;

fn staff(role: Role) -> User {
    User {
        grants: vec![Grant {
            branch_id: Some(BranchId::default()),
            role,
        }],
        is_active: true,
        ..User::default()
    }
}

fn dish(cents: i64, qty: u32) -> Item {
    Item {
        id: Uuid::new_v4().into(),
        qty,
        unit_price_cents: Cents(cents),
        station: "kitchen".into(),
        ..Item::default()
    }
}

fn taxed(cents: i64, rate_bp: u32, included: bool) -> Item {
    Item {
        tax: Some(Tax {
            id: None,
            name: "IVA".into(),
            rate_bp,
            included,
        }),
        ..dish(cents, 1)
    }
}

fn order(round: RoundId, items: Vec<Item>) -> Step {
    Box::new(move |it| {
        it.place_round(
            round,
            items,
            Some(UserId::default()),
            &Branch::default(),
            NOW,
        )
    })
}

fn set(status: RoundStatus, role: Role) -> Step {
    Box::new(move |it| match status {
        Canceled => it.cancel_round(ROUND, Some("se fueron"), &staff(role), NOW),
        _ => it.advance_round(ROUND, status, &staff(role), &Branch::default(), NOW),
    })
}

fn pay_as(id: PaymentId, cents: i64, diner_id: Option<DinerId>) -> Step {
    let new = NewPayment {
        check_id: CHECK,
        amount_cents: Cents(cents),
        diner_id,
        ..NewPayment::default()
    };
    Box::new(move |it| it.pay(id, &new, &Branch::default(), NOW))
}

fn pay(cents: i64) -> Step {
    pay_as(PAYMENT, cents, None)
}

fn refund(payment: PaymentId, cents: i64, reopens: bool) -> Step {
    refund_as(RefundId::default(), payment, cents, reopens)
}

fn refund_as(id: RefundId, payment: PaymentId, cents: i64, reopens: bool) -> Step {
    let new = NewRefund {
        amount_cents: Cents(cents),
        reason: Some("frío".into()),
        reopens,
        ..NewRefund::default()
    };
    Box::new(move |it| it.refund(id, payment, &new, &Branch::default(), NOW))
}

fn discount(cents: i64) -> Step {
    discount_as(DiscountId::default(), cents)
}

fn discount_as(id: DiscountId, cents: i64) -> Step {
    let new = NewDiscount {
        amount_cents: Some(Cents(cents)),
        reason: Some("demora".into()),
        ..NewDiscount::default()
    };
    Box::new(move |it| it.discount(id, &new, &Branch::default(), NOW))
}

fn a_party_with(items: Vec<Item>) -> Given<TableSession> {
    let branch = Branch::default();
    let opened = TableSession::open(SessionId::default(), &branch, &Table::default(), 2, NOW);
    let mut party = given::<TableSession>(opened.unwrap())
        .finishing_with(|it, events| it.post(events, &Stamp::default()));
    for diner in [ANA, LUIS] {
        party.and(|it: &TableSession| it.join(diner, Personal::default(), None));
    }
    party
        .and(order(ROUND, items))
        .and(|it| it.request_check(CHECK, NOW));
    party
}

fn a_party_that_owes_1000() -> Given<TableSession> {
    a_party_with(vec![dish(500, 2)])
}

fn by_diner(session: &TableSession) -> Vec<Cents> {
    let split = Split {
        by: Some(SplitBy::Diner),
        ..Split::default()
    };
    session.split(&split).unwrap().shares_cents
}

#[test]
fn a_round_cannot_skip_a_step() {
    a_party_that_owes_1000()
        .when(set(InKitchen, Role::Admin))
        .then_refused(Refusal::WrongRoundStatus {
            status: Confirmed,
            needed: Submitted,
        });
}

#[test]
fn sending_a_round_twice_changes_nothing() {
    a_party_that_owes_1000()
        .and(set(Submitted, Role::Manager))
        .when(set(Submitted, Role::Manager))
        .then([]);
}

#[test]
fn each_step_has_its_role() {
    let mut party = a_party_that_owes_1000();
    for (status, may, may_not, permission) in [
        (
            Submitted,
            Role::Manager,
            Role::Waiter,
            Permission::SubmitRounds,
        ),
        (
            InKitchen,
            Role::Kitchen,
            Role::Waiter,
            Permission::CookRounds,
        ),
        (Ready, Role::Kitchen, Role::Waiter, Permission::CookRounds),
        (Served, Role::Waiter, Role::Kitchen, Permission::ServeTables),
    ] {
        party
            .when(set(status, may_not))
            .then_refused(Refusal::Forbidden(permission));
        assert_eq!(party.and(set(status, may)).0.rounds[0].status, status);
    }
    party
        .when(set(Canceled, Role::Admin))
        .then_refused(Refusal::RoundServed);
}

#[test]
fn a_waiter_cancels_only_what_the_kitchen_does_not_have() {
    assert_eq!(
        a_party_that_owes_1000()
            .and(set(Canceled, Role::Waiter))
            .0
            .total(),
        Cents::ZERO
    );
    a_party_that_owes_1000()
        .and(set(Submitted, Role::Manager))
        .when(set(Canceled, Role::Waiter))
        .then_refused(Refusal::Forbidden(Permission::CancelSubmittedRounds));
}

#[test]
fn what_is_paid_for_is_refunded_before_it_is_canceled_and_leaves_no_credit() {
    let mut party = a_party_that_owes_1000();
    party
        .and(pay(1000))
        .when(set(Canceled, Role::Admin))
        .then_refused(Refusal::AlreadyPaid);
    assert_eq!(
        party.and(refund(PAYMENT, 1000, false)).0.remaining(),
        Cents::ZERO
    );
    party
        .and(set(Canceled, Role::Admin))
        .and(order(RoundId::default(), vec![dish(300, 1)]));
    assert_eq!(party.0.remaining(), Cents(300));
}

#[test]
fn a_payment_taken_by_mistake_is_owed_again() {
    let mut party = a_party_that_owes_1000();
    assert_eq!(
        party
            .and(pay(1000))
            .and(refund(PAYMENT, 400, true))
            .0
            .remaining(),
        Cents(400)
    );
    party
        .when(refund(PAYMENT, 601, false))
        .then_refused(Refusal::RefundTooLarge { left: Cents(600) });
}

#[test]
fn taking_off_the_last_dish_that_was_waited_for_makes_the_round_ready() {
    let mut party = a_party_with(vec![
        Item {
            station: "bar".into(),
            ..dish(200, 1)
        },
        dish(500, 1),
    ]);
    let round = party.and(set(Submitted, Role::Manager)).0.rounds[0].clone();
    for status in [TicketStatus::InProgress, TicketStatus::Ready] {
        party.and(|it| it.advance_ticket(round.tickets[0].id, status, NOW));
    }
    assert_eq!(
        (
            party.0.rounds[0].status,
            party.0.rounds[0].tickets[1].status
        ),
        (InKitchen, TicketStatus::Pending)
    );
    party.and(|it| {
        it.void_item(
            (ROUND, round.items[1].id),
            None,
            Some("no hay"),
            &staff(Role::Manager),
            NOW,
        )
    });
    assert_eq!(
        (party.0.rounds[0].status, party.0.total()),
        (Ready, Cents(200))
    );
}

#[test]
fn every_faulty_line_is_named() {
    let item = |qty, notes: &str| NewItem {
        product_id: Some(ProductId::default()),
        qty,
        notes: Some(notes.into()),
        ..NewItem::default()
    };
    let round = NewRound {
        id: None,
        items: vec![
            item(0, ""),
            item(1, &"ñ".repeat(500)),
            item(100, &"ñ".repeat(501)),
        ],
    };
    assert_eq!(
        faulty(round.check()),
        ["items[0].qty", "items[2].qty", "items[2].notes"]
    );
}

#[test]
fn nobody_pays_more_than_is_owed() {
    a_party_that_owes_1000()
        .and(pay(600))
        .when(pay(401))
        .then_refused(Refusal::Overpayment {
            remaining: Cents(400),
        });
}

#[test]
fn a_table_closes_only_when_it_has_paid() {
    let mut party = a_party_that_owes_1000();
    party
        .and(pay(999))
        .when(|session| session.close(NOW))
        .then_refused(Refusal::MoneyOwed {
            remaining: Cents(1),
        });
    party
        .and(pay(1))
        .when(|session| session.close(NOW))
        .then([SessionEvent::SessionClosed { at: NOW }]);
    party
        .and(|session| session.close(NOW))
        .when(order(RoundId::default(), vec![dish(1, 1)]))
        .then_refused(Refusal::SessionClosed);
}

#[test]
fn a_round_ordered_after_paying_opens_the_check_again() {
    let mut party = a_party_that_owes_1000();
    assert_eq!(
        party.and(pay(1000)).0.check().unwrap().status,
        CheckStatus::Paid
    );
    let check = party
        .and(order(RoundId::default(), vec![dish(250, 1)]))
        .0
        .check()
        .unwrap();
    assert_eq!(
        (check.status, check.remaining_cents),
        (CheckStatus::InPayment, Cents(250))
    );
}

#[test]
fn each_tax_is_rounded_once_and_after_discounts() {
    // Line by line, 10% of 105 would be 11 three times.
    let mut party = a_party_with(vec![
        taxed(105, 1000, false),
        taxed(105, 1000, false),
        taxed(105, 1000, false),
        taxed(1120, 1200, true),
    ]);
    let taxes = |party: &TableSession| {
        party
            .check()
            .unwrap()
            .taxes
            .iter()
            .map(|line| line.tax_cents.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (taxes(&party.0), party.0.total()),
        (vec![32, 120], Cents(315 + 32 + 1120))
    );
    party.and(discount(287));
    assert_eq!(
        (taxes(&party.0), party.0.total()),
        (vec![25, 96], Cents(252 + 25 + 896))
    );
}

#[test]
fn payments_cover_the_oldest_lines_first() {
    let mut party = a_party_with(vec![dish(300, 1), dish(300, 1), dish(300, 1)]);
    party.and(pay(400));
    let charges = party.0.check().unwrap().items;
    let left: Vec<_> = charges.iter().map(|line| line.remaining_cents.0).collect();
    assert_eq!(left, [0, 200, 300]);
}

#[test]
fn a_diner_who_has_paid_their_share_owes_nothing_more() {
    let of = |diner, cents| Item {
        diner_id: Some(diner),
        ..dish(cents, 1)
    };
    let mut party = a_party_with(vec![of(ANA, 700), of(LUIS, 300), dish(101, 1)]);
    assert_eq!(by_diner(&party.0), [Cents(751), Cents(350)]);
    assert_eq!(
        by_diner(&party.and(pay_as(PAYMENT, 350, Some(LUIS))).0),
        [Cents(751), Cents::ZERO]
    );
}

fn paid_for_others(check: &Check, payment: &Payment) -> Cents {
    let is_anothers =
        |line: &&Charge| line.item.diner_id.is_some() && line.item.diner_id != payment.diner_id;
    let parts = check
        .items
        .iter()
        .filter(is_anothers)
        .flat_map(|line| &line.allocations);
    parts
        .filter(|part| part.payment_id == payment.id)
        .map(|part| part.amount_cents)
        .sum()
}

fn any_step(
    it: &TableSession,
    id: Uuid,
    step: i32,
    cents: i64,
    choice: usize,
) -> Decision<SessionEvent> {
    let admin = staff(Role::Admin);
    let diner_id = [Some(ANA), Some(LUIS), None][choice % 3];
    let round = &it.rounds[choice % it.rounds.len()];
    let item_id = round
        .items
        .first()
        .map_or(ItemId::default(), |item| item.id);
    let payment = it
        .payments
        .get(choice % 4)
        .map_or(PAYMENT, |payment| payment.id);
    let reason = Some("x");
    match step {
        0..3 => order(
            id.into(),
            vec![Item {
                diner_id,
                qty: 3,
                ..taxed(cents, 1234, step == 0)
            }],
        )(it),
        3 => it.cancel_round(round.id, reason, &admin, NOW),
        4 => it.void_item((round.id, item_id), Some(1), reason, &admin, NOW),
        5 => pay_as(id.into(), cents, diner_id)(it),
        6 => pay_as(id.into(), it.remaining().0, diner_id)(it),
        7 | 8 => refund_as(id.into(), payment, cents, step == 7)(it),
        9 => {
            let new = NewRefund {
                lines: vec![Units {
                    item_id,
                    qty: Some(1),
                }],
                reason: Some("x".into()),
                ..NewRefund::default()
            };
            it.refund(id.into(), payment, &new, &Branch::default(), NOW)
        }
        10 => discount_as(id.into(), cents)(it),
        11 => it.withdraw_discount(
            it.discounts.first().map_or(id.into(), |it| it.id),
            reason,
            NOW,
        ),
        12 => it.write_off(id.into(), reason, NOW),
        _ => it.withdraw_write_off(
            it.write_offs.first().map_or(id.into(), |it| it.id),
            reason,
            NOW,
        ),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn reports_in_any_order_any_number_of_times_account_for_each_cent_once(
        order in prop::collection::vec(0..6usize, 1..20),
        cash in 1..1200i64,
    ) {
        use OnlineStatus::*;
        let story = [(Pending, 0), (Approved, 0), (Approved, 300), (Disputed, 300), (Approved, 1050), (ChargedBack, 1050)];
        let mut party = a_party_that_owes_1000();
        let id = CheckoutId::default();
        let checkout = party.0.start_checkout(id, ANA, &NewCheckout { amount_cents: None, tip_cents: Some(Cents(100)) }, NOW).unwrap();
        party.and(|_| Ok(vec![SessionEvent::CheckoutStarted { checkout }])).and(pay(cash.min(1000)));
        for &n in &order {
            let report = Report {
                provider_id: "1".into(),
                status: story[n].0,
                detail: String::new(),
                currency: party.0.currency.clone(),
                amount_cents: Cents(1100),
                returned_cents: Cents(story[n].1),
                updated_at: (NOW.utc() + chrono::TimeDelta::seconds(n as i64)).into(),
            };
            party.and(|it| it.take_report(id, report.clone(), &Branch::default(), NOW));
            prop_assert_eq!(party.0.take_report(id, report, &Branch::default(), NOW), Ok(vec![]));
        }
        let kept = [0, 1100, 800, 800, 50, 0][order.into_iter().max().unwrap()];
        let paid: Cents = party.0.payments.iter().skip(1).map(|it| it.amount_cents + it.tip_cents).sum();
        let refunded: Cents = party.0.refunds.iter().map(|it| it.amount_cents + it.tip_cents).sum();
        prop_assert_eq!(paid - refunded + party.0.online.payments[0].overpaid_cents, Cents(kept));
        prop_assert!(party.0.payments.len() <= 2 && party.0.remaining() >= Cents::ZERO);
    }

    /// With amounts that need rounding, and lines that diners share.
#[test]
fn corrections_balance_and_never_move_a_diners_money_to_anothers_line(steps in prop::collection::vec((0..14, 1..1500i64, 0..60usize), 0..50)) {
let mut party = a_party_that_owes_1000();
for (n, (step, cents, choice)) in (10..).zip(steps) {
let before = party.0.check().unwrap();
party.and(|it| any_step(it, Uuid::from_u128(n), step, cents, choice));
let check = party.0.check().unwrap();

let mut totals = Totals::default();
for transaction in &party.0.ledger {
prop_assert_eq!(transaction.postings.iter().map(|it| it.amount_cents).sum::<Cents>(), Cents::ZERO);
totals.add(transaction); }
let owed: Cents = party.0.ledger.iter().map(|it| it.sum_of(Account::OpenChecks)).sum();
prop_assert_eq!(owed, check.remaining_cents);
prop_assert_eq!(totals.sales_cents, check.total_cents);
prop_assert_eq!(totals.net_sales_cents, check.paid_cents - check.refunded_cents + check.written_off_cents + owed);
prop_assert!(totals.tax_cents >= Cents::ZERO);
prop_assert!(check.items.iter().all(|it| it.remaining_cents >= Cents::ZERO));

// Only paying puts a diner's money on another diner's line.
for payment in before.payments.iter().filter(|it| it.diner_id.is_some()) {
prop_assert!(paid_for_others(&check, payment) <= paid_for_others(&before, payment)); } } }

    #[test]
    fn the_check_always_adds_up(steps in prop::collection::vec((0..10, 0..1500i64, 0..6usize), 0..60)) {
        let mut party = a_party_that_owes_1000();
        for (n, (step, cents, choice)) in (10..).zip(steps) {
            let id = Uuid::from_u128(n);
            let admin = staff(Role::Admin);
            let diner = [Some(ANA), Some(LUIS), None][choice % 3];
            let round = party.0.rounds[choice % party.0.rounds.len()].clone();
            let payment = party.0.payments.get(choice).map_or(PAYMENT, |payment| payment.id);
            party.and(|it| match step {
                0 | 1 => order(id.into(), vec![Item { diner_id: diner, qty: 3, ..taxed(cents, 1234, step == 0) }])(it),
                2 => it.cancel_round(round.id, Some("x"), &admin, NOW),
                3 => it.void_item((round.id, round.items.first().map_or(ItemId::default(), |it| it.id)), Some(1), Some("x"), &admin, NOW),
                4 => pay_as(id.into(), cents, diner)(it),
                5 => pay_as(id.into(), it.remaining().0, diner)(it),
                6 | 7 => refund_as(id.into(), payment, cents, step == 6)(it),
                8 => discount_as(id.into(), cents)(it),
                _ if choice == 0 => it.close(NOW),
                _ => Ok(vec![]),
            });
            let check = party.0.check().unwrap();
            let added: Cents = check.taxes.iter().filter(|it| !it.tax.included).map(|it| it.tax_cents).sum();
            prop_assert_eq!(check.total_cents, check.subtotal_cents - check.discount_cents + added);
            prop_assert!(check.remaining_cents >= Cents::ZERO && check.forgiven_cents <= check.refunded_cents);
            prop_assert!(check.refunded_cents <= check.paid_cents && check.paid_cents - check.refunded_cents <= check.total_cents);
            prop_assert!(check.items.iter().all(|it| (Cents::ZERO..=it.charge_cents).contains(&it.remaining_cents)));
            prop_assert!(party.0.closed_at.is_none() || check.status == CheckStatus::Paid);
            let groups = vec![check.items.iter().step_by(2).map(|it| it.item.id).collect(); 3];
            let split = |split| party.0.split(&split).unwrap().shares_cents;
            for shares in [
                check.balances.iter().map(|it| it.remaining_cents).collect(),
                by_diner(&party.0),
                split(Split { parts: Some(choice + 1), ..Split::default() }),
                split(Split { items: Some(groups), ..Split::default() }),
            ] {
                prop_assert!(shares.iter().all(|share| *share >= Cents::ZERO));
                prop_assert_eq!(shares.into_iter().sum::<Cents>(), check.remaining_cents);
            }
        }
    }
}
