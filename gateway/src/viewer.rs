//! What one socket has been shown, and which of its audience's messages are for it.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket};
use chrono::{NaiveDate, Utc};
use domain::identity::{Branch, User};
use domain::restaurant::{Beat, TableSession};
use event_store::{Cursor, Position};
use projections::live::{self, Audience, Reach, Snapshot};

use crate::Shared;
use crate::admission::{Holder, Pass};
use crate::hub::Told;
use crate::socket::Close;

/// How long a snapshot waits for what has just been written. What comes later follows as messages.
const CATCH_UP: Duration = Duration::from_millis(250);
/// A diner's session may be newer than that, and must be in the read models.
const CATCH_UP_FOR_DINERS: Duration = Duration::from_secs(3);

pub struct Viewer<'a> {
    shared: &'a Shared,
    pass: &'a Pass,
    /// Nothing at or before this is sent again.
    pub covered: Position,
    floor: Option<Box<Floor>>,
}

/// A waiter's tables, and what they were worked out from.
struct Floor {
    beat: Beat,
    branch: Branch,
    day: NaiveDate,
    user: Arc<User>,
}

impl<'a> Viewer<'a> {
    /// Resends what the client asked for, or else sends a snapshot.
    pub async fn start(
        shared: &'a Shared,
        pass: &'a Pass,
        socket: &mut WebSocket,
        joined: Cursor,
    ) -> Result<Self, Close> {
        let mut viewer = Self {
            shared,
            pass,
            covered: 0,
            floor: None,
        };
        if !viewer.resume(socket, joined).await? {
            viewer.snapshot(socket).await?;
        }
        Ok(viewer)
    }

    async fn resume(&mut self, socket: &mut WebSocket, joined: Cursor) -> Result<bool, Close> {
        let shared = self.shared;
        let pass = self.pass;
        let pool = self.shared.states.store().pool();
        let is_this_epoch = pass
            .epoch
            .as_ref()
            .is_none_or(|epoch| epoch.parse() == Ok(joined.epoch));
        let Some(after) = pass.since.filter(|_| is_this_epoch).map(|since| since - 1) else {
            return Ok(false);
        };
        if matches!(pass.audience, Audience::Waiters(_)) {
            self.read().await?;
        }
        self.covered = after;
        let turn = shared.reads.acquire().await;
        // Another node may have told the client of positions that this one has yet to reach.
        if after > joined.position || pass.audience == Audience::Audit {
            return Ok(after
                <= event_store::read::end(pool)
                    .await
                    .map_err(projections::Error::from)?);
        }
        let Some(mut messages) =
            live::replay(pool, Some(pass.tenant_id), after, joined.position).await?
        else {
            return Ok(false);
        };
        drop(turn);
        messages.retain(|message| {
            pass.audiences()
                .any(|audience| message.audiences.contains(&audience))
        });
        if messages
            .iter()
            .any(|message| message.reach == Reach::Reshapes)
        {
            return Ok(false);
        }
        for message in messages {
            self.show(socket, Told::open(shared.auth.vault(), message).await?.1)
                .await?;
        }
        self.covered = joined.position;
        Ok(true)
    }

    async fn read(&mut self) -> Result<Snapshot, Close> {
        let shared = self.shared;
        let pass = self.pass;
        let patience = if matches!(pass.holder, Holder::Diner { .. }) {
            CATCH_UP_FOR_DINERS
        } else {
            CATCH_UP
        };
        shared
            .progress
            .reaches(shared.states.store().head().get(), patience)
            .await;
        let user = pass.recheck(shared).await?;
        let _turn = shared.reads.acquire().await;
        let now = Utc::now().into();
        let mut snapshot = live::snapshot(
            shared.states.store().pool(),
            pass.tenant_id,
            pass.audience,
            &user,
        )
        .await?;
        // The snapshot may cover the very message that would have ended this visit.
        if let (Holder::Diner { id, .. }, Audience::Diners(session)) = (&pass.holder, pass.audience)
        {
            shared
                .auth
                .current::<TableSession>(pass.tenant_id, session)
                .await?
                .diner(*id)
                .map_err(|_| Close::TOKEN)?;
        }
        self.floor = snapshot.floor.take().map(|(beat, branch)| {
            Box::new(Floor {
                beat,
                day: branch.business_day(now),
                branch,
                user,
            })
        });
        Ok(snapshot)
    }

    pub async fn snapshot(&mut self, socket: &mut WebSocket) -> Result<(), Close> {
        let Snapshot {
            cursor, messages, ..
        } = self.read().await?;
        self.covered = cursor.position;
        for mut text in messages {
            if self.pass.audience.may_hold_names() {
                text = self
                    .shared
                    .auth
                    .vault()
                    .reveal_text(self.pass.tenant_id.0, text)
                    .await
                    .map_err(projections::Error::from)?;
            }
            socket.send(Message::text(text)).await?;
        }
        Ok(())
    }

    pub async fn show(&mut self, socket: &mut WebSocket, told: Told) -> Result<(), Close> {
        if told.position <= self.covered
            || self
                .floor
                .as_ref()
                .is_some_and(|floor| !floor.beat.covers(told.sector_id))
        {
            return Ok(());
        }
        if told.reach == Reach::Reshapes {
            return Box::pin(self.snapshot(socket)).await;
        }
        socket.send(Message::Text(told.text)).await?;
        match (told.reach, &self.pass.holder) {
            (Reach::LastFor(who), Holder::Diner { id, .. }) if who.is_none_or(|who| who == *id) => {
                Err(Close::TOKEN)
            }
            _ => Ok(()),
        }
    }

    pub fn is_waiter(&self) -> bool {
        self.floor.is_some()
    }

    /// A new day has its own assignments, and a changed role its own tables.
    pub async fn follow_shifts(&mut self, socket: &mut WebSocket) -> Result<(), Close> {
        let Some(Floor {
            branch, day, user, ..
        }) = self.floor.as_deref()
        else {
            return Ok(());
        };
        let is_stale = branch.business_day(Utc::now().into()) != *day
            || self.pass.recheck(self.shared).await?.grants != user.grants;
        if is_stale {
            self.snapshot(socket).await
        } else {
            Ok(())
        }
    }
}

impl Pass {
    pub fn audiences(&self) -> impl Iterator<Item = Audience> + use<> {
        [self.audience]
            .into_iter()
            .chain(matches!(self.audience, Audience::Admin(_)).then_some(Audience::Catalogue))
    }
}
