use std::ops::Deref;

use commands_core::Extensions;
use event_store::{StateCache, Vault};

use crate::{Adapted, Command, Outcome, Request, Result, field, identity, restaurant};

/// Runs this crate's commands.
#[derive(Clone)]
pub struct Commands(commands_core::Commands);

impl Commands {
    /// For a program that runs commands with no server around it.
    pub fn new(states: StateCache, vault: Vault) -> Self {
        let extensions = Extensions {
            erasers: [restaurant::ERASERS, field::ERASERS].concat(),
            branch_check: Some(identity::branch_exists),
        };
        Self(commands_core::Commands::new(states, vault, extensions))
    }

    pub async fn execute<C: Command>(
        &self,
        request: &Request,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        let request = request.clone().into();
        Ok(self.0.execute(&request, &Adapted(command), target).await?)
    }
}

impl From<commands_core::Commands> for Commands {
    fn from(commands: commands_core::Commands) -> Self {
        Self(commands)
    }
}

impl Deref for Commands {
    type Target = commands_core::Commands;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
