use serde::Serialize;
use utoipa::ToSchema;

use crate::{Effect, Result, Work};

/// Implemented on the request's body. See [`commands_core::Command`] for each item.
pub trait Command: Sync {
    const EFFECT: Effect = Effect::Changes;
    const METRIC: Option<&'static str> = None;

    type Target: Sync;
    type Answer: Serialize + ToSchema + Send;

    fn run(
        &self,
        target: &Self::Target,
        work: &mut Work,
    ) -> impl Future<Output = Result<Self::Answer>> + Send;

    /// The type that names it in metrics.
    fn type_name() -> &'static str {
        std::any::type_name::<Self>()
    }
}

/// A [`Command`], as the machinery runs it.
pub struct Adapted<'a, C>(pub &'a C);

impl<C: Command> commands_core::Command for Adapted<'_, C> {
    const EFFECT: Effect = C::EFFECT;
    const METRIC: Option<&'static str> = C::METRIC;

    type Target = C::Target;
    type Answer = C::Answer;

    async fn run(
        &self,
        target: &C::Target,
        work: &mut commands_core::Work,
    ) -> commands_core::Result<C::Answer> {
        Ok(self.0.run(target, Work::of(work)).await?)
    }

    fn type_name() -> &'static str {
        C::type_name()
    }
}
