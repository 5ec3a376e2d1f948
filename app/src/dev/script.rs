//! Sending the demo's commands, as a client would.

use anyhow::Result;
use commands::{Actor, Command, Commands, Idempotency, Request};
use domain::Timestamp;
use serde::de::DeserializeOwned;
use serde_json::Value;
use uuid::Uuid;

/// The demo's ids follow from their names, so nothing has to be looked up.
pub fn id<Id: From<Uuid>>(name: impl std::fmt::Display) -> Id {
    let name = format!("bitacora demo {name}");
    Uuid::new_v5(&Uuid::NAMESPACE_OID, name.as_bytes()).into()
}

/// Sends commands under numbered idempotency keys, so that playing a script again repeats nothing.
pub struct Script {
    commands: Commands,
    name: String,
    step: u32,
    /// The time that the commands are said to happen at. Without it, now.
    pub clock: Option<Timestamp>,
}

impl Script {
    pub fn new(commands: &Commands, name: impl ToString, clock: Option<Timestamp>) -> Self {
        Self {
            commands: commands.clone(),
            name: name.to_string(),
            step: 0,
            clock,
        }
    }

    pub async fn send<C: Command + DeserializeOwned>(
        &mut self,
        by: &str,
        target: C::Target,
        body: Value,
    ) -> Result<Value> {
        let command: C = serde_json::from_value(body)?;
        self.execute(Actor::Staff(id(by)), &command, &target).await
    }

    pub async fn execute<C: Command>(
        &mut self,
        actor: Actor,
        command: &C,
        target: &C::Target,
    ) -> Result<Value> {
        self.step += 1;
        let key = format!("demo {} {}", self.name, self.step).into_bytes();
        let mut request = Request::new(id("tenant"), actor);
        request.idempotency = Some(Idempotency {
            request: key.clone(),
            key,
        });
        if let Some(now) = self.clock {
            request.now = now;
        }
        let outcome = self.commands.execute(&request, command, target).await?;
        Ok(serde_json::from_slice(&outcome.body)?)
    }
}
