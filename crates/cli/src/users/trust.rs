//! `tarbac trust`: changes that an admin or a colleague makes to an account's trust.

use std::io::Write;

use serde_json::json;
use tarbac_api::{
    Amendment, KeyAmendment, PrincipalQuery, PrincipalView, Request, Response, parse_key,
};
use tarbac_host::Paths;
use tarbac_model::reason::figure;
use tarbac_model::trust::{Change, OriginOrKey};
use tarbac_model::{Mode, Opinion, Time};

use super::obstacle;
use crate::incident::warnings;
use crate::output::page::{Page, minute, remark, unexpected_answer};
use crate::output::{self, Outcome};
use crate::period;

/// With less uncertainty than this, a standing hardly moves.
const RIGID: f64 = 0.02;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    /// For the log and the user's history
    #[arg(long, global = true, value_name = "TEXT")]
    reason: Option<String>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Replace a user's standing and all the evidence behind it (root)
    Set {
        /// Whose standing to replace
        user: String,
        /// A number from 0 to 1, such as 0.8; or trust, distrust and uncertainty as T,D,U
        #[arg(value_parser = opinion, allow_negative_numbers = true)]
        value: Opinion,
    },
    /// Lift a colleague's standing for a while, at most to your own
    Vouch {
        /// The colleague
        user: String,
        /// How long, such as 7d [default: max_vouch_days]
        #[arg(long = "for", value_name = "DURATION", value_parser = period::parse)]
        seconds: Option<Time>,
    },
    /// Lift the suspicion of a user's password, and forgive misuse (root)
    Clear {
        /// Whom to clear
        user: String,
    },
    /// Withhold all of a user's roles, in open sessions too (root)
    Suspend {
        /// Whom to suspend
        user: String,
        /// Refuse the user's new logins too
        #[arg(long)]
        logins: bool,
    },
    /// End a suspension (root)
    Resume {
        /// Who is suspended
        user: String,
    },
    /// Make an origin or a key familiar to a user at once (root)
    Approve {
        #[command(flatten)]
        named: Named,
        /// How long, such as 3d [default: for good]
        #[arg(long = "for", value_name = "DURATION", value_parser = period::parse)]
        seconds: Option<Time>,
    },
    /// Make an origin or a key unfamiliar again (root, or the user from a familiar or proven session)
    Forget(Named),
    /// Say "that was not me": the origin or key is suspect until root approves it (root, or the user)
    Disown(Named),
}

#[derive(clap::Args)]
struct Named {
    /// Whose origin or key it is
    user: String,
    /// A /24, a /64, any address in one, or "local"; or a key's fingerprint, SHA256:…
    #[arg(value_name = "ORIGIN|KEY", value_parser = target)]
    target: OriginOrKey,
    /// A certificate's ID, after the fingerprint of its authority
    id: Option<String>,
}

impl Action {
    fn user(&self) -> &str {
        match self {
            Self::Set { user, .. }
            | Self::Vouch { user, .. }
            | Self::Clear { user }
            | Self::Suspend { user, .. }
            | Self::Resume { user } => user,
            Self::Approve { named, .. } | Self::Forget(named) | Self::Disown(named) => &named.user,
        }
    }
}

fn target(text: &str) -> Result<OriginOrKey, String> {
    let names_hash = |hash: &str| text.to_ascii_uppercase().starts_with(hash);
    if names_hash("SHA") || names_hash("MD5") {
        return parse_key(text)
            .map(OriginOrKey::Key)
            .map_err(|cause| cause.to_string());
    }
    (text.parse().map(OriginOrKey::Origin))
        .map_err(|cause| format!("{cause}; a key is named by its fingerprint, SHA256:…"))
}

impl Named {
    fn into_parts(self) -> anyhow::Result<(String, OriginOrKey)> {
        let target = match (self.target, self.id) {
            (OriginOrKey::Origin(_), Some(id)) => {
                anyhow::bail!("unexpected {id:?} after an origin")
            }
            (OriginOrKey::Key(key), Some(id)) => {
                OriginOrKey::Key(parse_key(&format!("{key} {id}"))?)
            }
            (target, None) => target,
        };
        Ok((self.user, target))
    }

    fn request(self, amendment: KeyAmendment, reason: String) -> anyhow::Result<Request> {
        Ok(match self.into_parts()? {
            (user, OriginOrKey::Origin(origin)) => Request::Trust {
                user,
                amendment: match amendment {
                    KeyAmendment::Approve => Amendment::Approve(origin),
                    KeyAmendment::ApproveFor(seconds) => Amendment::ApproveFor(origin, seconds),
                    KeyAmendment::Forget => Amendment::Forget(origin),
                },
                reason,
            },
            (user, OriginOrKey::Key(key)) => Request::TrustKey {
                user,
                amendment,
                key,
                reason,
            },
        })
    }
}

fn opinion(text: &str) -> Result<Opinion, String> {
    let bare = (text.strip_prefix('[')).and_then(|text| text.strip_suffix(']'));
    let parts = bare.unwrap_or(text).split(',');
    let numbers: Option<Vec<f64>> = parts.map(|part| part.trim().parse().ok()).collect();
    let opinion = match numbers.as_deref() {
        Some(&[t]) => Opinion::from_trust(t),
        Some(&[t, d, u]) => Opinion::new(t, d, u),
        _ => return Err("expected a number such as 0.7, or T,D,U such as 0.7,0.1,0.2".into()),
    };
    opinion.map_err(|cause| cause.to_string())
}

fn request(args: Args) -> anyhow::Result<Request> {
    let reason = args.reason.unwrap_or_default();
    let (user, amendment) = match args.action {
        Action::Set { user, value } => (user, Amendment::Set(value)),
        Action::Vouch { user, seconds } => (user, Amendment::Vouch { seconds }),
        Action::Clear { user } => (user, Amendment::Clear),
        Action::Suspend {
            user,
            logins: false,
        } => (user, Amendment::Suspend),
        Action::Suspend { user, logins: true } => (user, Amendment::SuspendLogins),
        Action::Resume { user } => (user, Amendment::Resume),
        Action::Approve { named, seconds } => {
            return named.request(
                seconds.map_or(KeyAmendment::Approve, KeyAmendment::ApproveFor),
                reason,
            );
        }
        Action::Forget(named) => return named.request(KeyAmendment::Forget, reason),
        Action::Disown(named) => {
            let (user, of) = named.into_parts()?;
            return Ok(Request::Disown { user, of, reason });
        }
    };
    Ok(Request::Trust {
        user,
        amendment,
        reason,
    })
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let json = args.json;
    let old = json.then(|| view_of(args.action.user())).flatten();
    let (user, change, standing) = match tarbac_api::call(&Paths::system(), request(args)?)? {
        Response::Amended {
            user,
            change,
            standing,
        } => (user, change, standing),
        Response::Refused(why) => return output::change::refused(out, json, &why),
        _ => return Err(unexpected_answer()),
    };
    let message = done(&user, &change).ok_or_else(unexpected_answer)?;
    let warnings = aftermath(&user, &change);
    if json {
        // A record that the caller cannot read, as a colleague's, counts as changed.
        let views = old.and_then(|old| Some((old, view_of(&user)?)));
        let is_same = views.is_some_and(|(old, new)| old.account.is_same_as(&new.account));
        let (before, after) = standing.unzip();
        let report = json!({"user": user, "message": message, "standing_before": before,
            "standing": after, "warnings": warnings});
        output::change::print(out, !is_same, report)?;
    } else {
        let mut page = Page(out);
        page.line(message)?;
        if let Some((before, after)) = standing.map(|(a, b)| (figure(a), figure(b)))
            && before != after
        {
            page.line(format!("Standing: {before} before, {after} now."))?;
        }
        (warnings.iter()).try_for_each(|line| page.line(format!("! {line}")))?;
    }
    out.flush()?;
    if matches!(change, Change::Vouch(_)) {
        obstacle::warn(&user, None);
    }
    if matches!(change, Change::Set(standing) if standing.u() < RIGID) {
        remark(
            "warning: with uncertainty near 0, logins, absence and misuse hardly move this standing",
        );
    }
    Ok(Outcome::Yes)
}

fn view_of(user: &str) -> Option<PrincipalView> {
    let query = PrincipalQuery {
        user: Some(user.into()),
        ..PrincipalQuery::default()
    };
    tarbac_api::principal(&Paths::system(), query).ok()
}

/// What the change leaves undone. It stands even when the record cannot be read.
fn aftermath(user: &str, change: &Change) -> Vec<String> {
    let is_permissive =
        |view: PrincipalView| view.policy.host.mode_at(view.now) == Mode::Permissive;
    match change {
        Change::Clear => view_of(user).map_or_else(Vec::new, |view| warnings::left_behind(&view)),
        Change::SuspendLogins if view_of(user).is_some_and(is_permissive) => {
            vec!["The policy is not enforced, so no login is refused yet.".into()]
        }
        _ => Vec::new(),
    }
}

fn done(user: &str, change: &Change) -> Option<String> {
    Some(match change {
        Change::Set(standing) => format!("Set {user}'s standing to {}.", figure(*standing)),
        Change::Vouch(vouch) => format!(
            "Vouched for {user} until {}, with a word worth {}.",
            minute(vouch.expires),
            figure(vouch.standing)
        ),
        Change::Clear => format!(
            "Cleared {user} of suspicion and misuse. Open sessions that began suspect stay so."
        ),
        Change::Suspend => format!("Suspended {user}: no roles until tarbac trust resume {user}"),
        Change::SuspendLogins => {
            format!("Suspended {user}: no roles and no new logins until tarbac trust resume {user}")
        }
        Change::Disown(of) => format!(
            "{of} is suspect for {user} until root approves it, in open sessions too. \
             To end those: tarbac end --suspect {user}; then, as root: tarbac incident {user}"
        ),
        Change::Resume => format!("{user} is not suspended any more."),
        Change::ApproveOrigin(origin) => format!("{origin} is now familiar to {user}."),
        Change::ForgetOrigin(origin) => format!("{origin} is no longer familiar to {user}."),
        Change::ApproveKey(key) => format!("{key} is now familiar to {user}."),
        Change::ForgetKey(key) => format!(
            "{key} is no longer familiar to {user}. It logs in for as long as sshd accepts it."
        ),
        Change::ApproveFor(approval) => {
            format!(
                "{} is familiar to {user} until {}.",
                approval.of,
                minute(approval.until)
            )
        }
        Change::Delegate(_)
        | Change::Revoke { .. }
        | Change::EndSession { .. }
        | Change::Quarantine { .. } => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::{OriginOrKey, opinion, target};

    #[test]
    fn a_target_is_an_origin_or_a_whole_fingerprint() {
        let key = format!("SHA256:{}", "A".repeat(43));
        assert!(matches!(target("192.0.2.7"), Ok(OriginOrKey::Origin(_))));
        for text in [key.clone(), format!("{key} ann at work")] {
            assert_eq!(target(&text), Ok(OriginOrKey::Key(text.parse().unwrap())));
        }
        for text in [
            "SHA256:abc",
            &key.to_lowercase(),
            "MD5:0a:1b",
            &format!("{key}="),
        ] {
            assert!(
                target(text).unwrap_err().contains("ssh-keygen -l"),
                "{text}"
            );
        }
        assert!(target("password").unwrap_err().contains("SHA256:"));
    }

    #[test]
    fn a_standing_is_one_number_or_three_that_add_up() {
        let read = |text| opinion(text).map(<[f64; 3]>::from);
        assert_eq!(read("0.75"), Ok([0.75, 0.0, 0.25]));
        assert_eq!(read("0.5,0.2,0.3"), Ok([0.5, 0.2, 0.3]));
        assert_eq!(read("[0.5, 0.2, 0.3]"), Ok([0.5, 0.2, 0.3]));
        for text in ["", "high", "1.5", "-0.1", "NaN", "0,7", "0.5,0.5,0.5"] {
            assert!(read(text).is_err(), "{text}");
        }
    }
}
