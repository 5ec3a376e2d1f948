//! The sockets of table service, and who is admitted to each.

mod screens;

use auth::Auth;
use domain::BranchId;
use domain::identity::{Branch, Permission};
use gateway_core::{Admitted, Applicant, Channel, Close, Holder, Pass, Screen};

use self::screens::{BranchScreen, DinerScreen, WaiterScreen};

/// `/ws/admin`, `/ws/kitchen`, `/ws/waiter` and `/ws/diner`.
pub fn channels(auth: &Auth) -> Vec<Channel> {
    vec![
        for_branch(
            auth,
            "/ws/admin",
            Permission::OverseeBranch,
            BranchScreen::admin,
        ),
        for_branch(
            auth,
            "/ws/kitchen",
            Permission::CookRounds,
            BranchScreen::kitchen,
        ),
        for_branch(
            auth,
            "/ws/waiter",
            Permission::ServeTables,
            WaiterScreen::new,
        ),
        for_diners(auth, "/ws/diner"),
    ]
}

/// For staff who have `permission` in the branch that the request names.
fn for_branch<S: Screen + 'static>(
    auth: &Auth,
    path: &'static str,
    permission: Permission,
    screen: fn(BranchId) -> S,
) -> Channel {
    let commands = auth.staff().commands().clone();
    Channel::new(path, move |applicant| {
        let commands = commands.clone();
        async move {
            let caller = applicant.authenticate().await?;
            let branch_id = applicant.branch_id()?;
            let branch = commands
                .cached::<Branch>(caller.tenant_id, branch_id)
                .await?;
            // One that was never opened has its default state, and an open one always has a slug.
            if branch.slug.is_empty() {
                return Err(Close::FORBIDDEN);
            }
            Ok(Admitted {
                pass: Pass::staff(caller, permission, Some(branch_id)),
                screen: Box::new(screen(branch_id)),
            })
        }
    })
}

fn for_diners(auth: &Auth, path: &'static str) -> Channel {
    let auth = auth.clone();
    Channel::new(path, move |applicant| admit_diner(auth.clone(), applicant))
}

async fn admit_diner(auth: Auth, applicant: Applicant) -> Result<Admitted, Close> {
    let seat = match auth.seat(&applicant.token).await {
        Ok(seat) => seat,
        Err(auth::Error::InvalidToken | auth::Error::InvalidGuestToken) => {
            return Err(Close::TOKEN);
        }
        Err(_) => return Err(Close::UNAVAILABLE),
    };
    let holder = Holder::Guest {
        id: seat.diner_id.0,
        viewer: seat.viewer(),
        expires_at: seat.expires_at,
    };
    let screen = DinerScreen {
        auth,
        session_id: seat.session.id,
        diner_id: seat.diner_id,
    };
    Ok(Admitted {
        pass: Pass {
            tenant_id: seat.tenant_id,
            holder,
        },
        screen: Box::new(screen),
    })
}
