//! What one socket has been shown, and which of its audiences' messages are for it.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, Utf8Bytes, WebSocket};
use domain_core::{Clearance, Viewer};
use event_store::{Cursor, Position, read};
use projections_core::{Reach, Snapshot, live};
use secrets::Opener;
use tokio::sync::Semaphore;

use crate::broadcast::Broadcast;
use crate::close::Close;
use crate::pass::Pass;
use crate::screen::Screen;
use crate::shared::Shared;

/// How long a snapshot waits for what has just been written. What comes later follows as messages.
const CATCH_UP: Duration = Duration::from_millis(250);
/// What admitted a guest may be newer than that, and must be in the read models.
const CATCH_UP_FOR_GUESTS: Duration = Duration::from_secs(3);

/// Where a client asks to continue from.
pub struct Resume {
    /// The first position that it wants.
    pub since: Position,
    /// The epoch of that position, if it says.
    pub epoch: Option<String>,
}

pub struct Delivery<'a> {
    shared: &'a Shared,
    pass: &'a Pass,
    vault_turns: Arc<Semaphore>,
    pub screen: Box<dyn Screen>,
    /// Nothing at or before this is sent again.
    pub covered: Position,
}

impl<'a> Delivery<'a> {
    pub fn new(
        shared: &'a Shared,
        pass: &'a Pass,
        screen: Box<dyn Screen>,
        vault_turns: Arc<Semaphore>,
    ) -> Self {
        Self {
            shared,
            pass,
            vault_turns,
            screen,
            covered: 0,
        }
    }

    /// Resends what the client asked for, up to where its subscription starts, or else sends a snapshot.
    pub async fn start(
        &mut self,
        socket: &mut WebSocket,
        resume: Option<Resume>,
        joined: Cursor,
    ) -> Result<(), Close> {
        if let Some(Resume { since, epoch }) = resume {
            let is_this_epoch = epoch.is_none_or(|epoch| epoch.parse() == Ok(joined.epoch));
            if is_this_epoch && self.resend(socket, since - 1, joined.position).await? {
                return Ok(());
            }
        }
        self.send_snapshot(socket).await
    }

    /// Says whether it could. If not, it has sent nothing.
    async fn resend(
        &mut self,
        socket: &mut WebSocket,
        after: Position,
        through: Position,
    ) -> Result<bool, Close> {
        let shared = self.shared;
        let pool = shared.store().pool();
        if self.screen.is_partial() {
            self.read_snapshot().await?;
        }
        self.covered = after;

        let turn = shared.reads.acquire().await;
        // Another node may have told the client of positions that this one has yet to reach.
        if after > through || self.screen.follows_log() {
            let end = read::end(pool)
                .await
                .map_err(projections_core::Error::from)?;
            return Ok(after <= end);
        }
        let tenant = Some(self.pass.tenant_id);
        let Some(mut messages) =
            live::replay(&shared.registry, pool, tenant, after, through).await?
        else {
            return Ok(false);
        };
        drop(turn);

        let audiences = self.screen.audiences();
        messages.retain(|message| audiences.iter().any(|it| message.audiences.contains(it)));
        if messages.iter().any(|it| it.reach == Reach::Reshapes) {
            return Ok(false);
        }
        for message in messages {
            self.send(socket, &message.into()).await?;
        }
        self.covered = self.covered.max(through);
        Ok(true)
    }

    /// Also returns the holder as they were when it was read.
    async fn read_snapshot(&mut self) -> Result<(Snapshot, Viewer), Close> {
        let shared = self.shared;
        let patience = if self.pass.is_guest() {
            CATCH_UP_FOR_GUESTS
        } else {
            CATCH_UP
        };
        let head = shared.store().head().get();
        shared.progress.reaches(head, patience).await;

        let viewer = self.pass.check(&shared.auth).await?;
        let _turn = shared.reads.acquire().await;
        let pool = shared.store().pool();
        let snapshot = self
            .screen
            .snapshot(pool, self.pass.tenant_id, &viewer)
            .await?;
        Ok((snapshot, viewer))
    }

    pub async fn send_snapshot(&mut self, socket: &mut WebSocket) -> Result<(), Close> {
        let (snapshot, viewer) = self.read_snapshot().await?;
        self.covered = snapshot.cursor.position;

        let clearance = Clearance::of(&viewer, &snapshot.disclosures);
        let opener = Opener::new(self.shared.auth.vault(), self.pass.tenant_id, &clearance);
        for mut text in snapshot.messages {
            if !snapshot.disclosures.is_empty() {
                let _turn = self.vault_turns.acquire().await;
                text = opener.text(text).await?;
            }
            socket.send(Message::text(text)).await?;
        }
        Ok(())
    }

    /// Sends a message, unless a snapshot has covered it or the screen does not show its part.
    pub async fn send(
        &mut self,
        socket: &mut WebSocket,
        broadcast: &Broadcast,
    ) -> Result<(), Close> {
        if broadcast.position <= self.covered || !self.screen.shows(broadcast.part) {
            return Ok(());
        }
        if broadcast.reach == Reach::Reshapes {
            return Box::pin(self.send_snapshot(socket)).await;
        }

        let text = if broadcast.has_disclosures() {
            Box::pin(self.open(broadcast)).await?
        } else {
            Some(broadcast.text.clone())
        };
        let Some(text) = text else {
            return Box::pin(self.send_snapshot(socket)).await;
        };
        socket.send(Message::Text(text)).await?;

        if let Reach::LastFor(guest) = broadcast.reach
            && self.pass.is_guest()
            && guest.is_none_or(|id| id == self.pass.person())
        {
            return Err(Close::TOKEN);
        }
        Ok(())
    }

    /// The text as the holder may see it now. `None` if the vault could not be read.
    async fn open(&self, broadcast: &Broadcast) -> Result<Option<Utf8Bytes>, Close> {
        let auth = &self.shared.auth;
        let viewer = self.pass.check(auth).await?;
        let opened = broadcast
            .open(
                auth.vault(),
                self.pass.tenant_id,
                &viewer,
                &self.vault_turns,
            )
            .await;
        Ok(opened.ok())
    }

    pub async fn refresh_if_stale(&mut self, socket: &mut WebSocket) -> Result<(), Close> {
        let viewer = self.pass.check(&self.shared.auth).await?;
        if self.screen.is_stale(&viewer) {
            self.send_snapshot(socket).await?;
        }
        Ok(())
    }
}
