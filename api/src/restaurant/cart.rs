use commands::Command;
use commands::restaurant::{Agree, CancelProposal, ChangeLine, RemoveLine, RepriceCart};
use domain::restaurant::{CartView, NewItem};
use domain::{DinerId, ItemId, SessionId};

use super::diners::me;
use crate::http::Access::Diner;
use crate::http::{Call, Context, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .get("/api/diner/cart", Diner, "The table's cart")
        .to(cart);
    routes
        .post("/api/diner/cart/items", Diner, "Add to the cart")
        .ignoring(&["diner_id"])
        .command_on::<NewItem, _>(me);
    routes
        .patch("/api/diner/cart/items/{id}", Diner, "Change one's own line")
        .command_on::<ChangeLine, _>(my_line);
    routes
        .delete("/api/diner/cart/items/{id}", Diner, "Remove one's own line")
        .command_on::<RemoveLine, _>(my_line);
    routes
        .post(
            "/api/diner/cart/proposal",
            Diner,
            "Propose to send the cart, which is also agreeing",
        )
        .with_effect(Agree::<true>::EFFECT)
        .to(propose);
    routes
        .post(
            "/api/diner/cart/proposal/agree",
            Diner,
            "Agree; the last to do so sends the round",
        )
        .command_on::<Agree<false>, _>(me);
    routes
        .delete(
            "/api/diner/cart/proposal",
            Diner,
            "Withdraw one's own proposal",
        )
        .command_on::<CancelProposal, _>(me);
}

fn my_line(context: &Context, item_id: ItemId) -> Result<((SessionId, DinerId), ItemId)> {
    let diner = me(context, ())?;
    Ok((diner, item_id))
}

/// A refusal for an old price leaves the cart showing the new one, ready to be sent again.
async fn propose(Call { input, context, .. }: Call<(), Agree<true>>) -> Result<Reply<CartView>> {
    let diner = me(&context, ())?;
    let proposed = context.execute(&input, &diner).await;
    if let Err(problem) = &proposed
        && problem.0.code == "price_changed"
    {
        context.follow_up(&RepriceCart, &diner).await?;
    }
    proposed
}

async fn cart(Call { mut context, .. }: Call) -> Result<Reply<CartView>> {
    let session = context.seat()?.session.clone();
    let cart = session.cart_view(None);
    context.reply_opened(&cart, &*session).await
}
