use domain::Refusal;
use domain::identity::Branch;

use crate::records::Kept;
use crate::{Result, Work};

impl Kept for Branch {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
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
