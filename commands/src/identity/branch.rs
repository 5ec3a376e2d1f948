use domain::identity::Branch;
use domain::{BranchId, Refusal};
use futures_util::future::BoxFuture;

use crate::records::Kept;
use crate::{Result, Work};

impl Kept for Branch {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        let old_taxes = old.map_or(&[][..], |old| &old.taxes);
        if self.taxes != old_taxes {
            self.identify_taxes(old_taxes);
        }
        if old.is_none() {
            work.claim_in_deployment::<Self>(
                self.id,
                Self::slug_claim(&self.slug),
                Refusal::Taken { field: "slug" },
            );
        }
        Ok(())
    }
}

/// The machinery's [`BranchCheck`](commands_core::BranchCheck).
pub fn branch_exists(
    work: &mut commands_core::Work,
    id: BranchId,
) -> BoxFuture<'_, commands_core::Result<bool>> {
    Box::pin(async move {
        let branch = work.find::<Branch>(id).await?;
        Ok(branch.is_some_and(|branch| branch.deleted.is_none()))
    })
}
