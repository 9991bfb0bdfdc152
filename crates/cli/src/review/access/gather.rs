//! This host's review, from its policy, its name services and its records.

use anyhow::{Context, ensure};
use tarbac_analysis::review::How;
use tarbac_host::{Identity, Paths, State, requests};
use tarbac_model::text::fingerprint;
use tarbac_model::{DAY, Time};
use tarbac_store::Database;

use super::args::Args;
use super::coverage::Coverage;
use super::document::{Host, Review, Row, VERSION};
use super::moment::Moment;
use super::past::Past;
use super::row::Scope;
use crate::period;
use crate::system::accounts::{self, Census, Known};

const QUARTER: Time = 90 * DAY;
/// For an account that is gone: `nogroup`.
const NO_GROUP: u32 = 65_534;

pub fn this_host(args: &Args) -> anyhow::Result<Review> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "only root can review this host; for your own roles, see: tarbac status"
    );
    let state = State::open(&Paths::system())?;
    // The last good policy is kept in slices, which no longer say how a role is held.
    let policy = tarbac_policy::load_trusted(&state.paths.policy)
        .context("the policy must be mended before it can be reviewed (tarbac check)")?;
    let until = args.until.unwrap_or(state.now);
    let period = period::between(args.since.unwrap_or(until.saturating_sub(QUARTER)), until)?;
    let host = (args.host.clone().or_else(requests::host_name))
        .context("this host's name cannot be read; give one with --host")?;
    let scope = Scope {
        host: &host,
        policy: &policy,
        period: &period,
        now: state.now,
    };

    let members = accounts::assigned(&policy);
    let census = Census::take(&state.paths, &members)?;
    let (mut rows, mut coverage) = (Vec::new(), Coverage::default());
    for (user, known) in &census.accounts {
        let is_on_record = census.on_record.contains(user);
        if is_on_record || counts_unseen(&scope, known) {
            let past = coverage.read(&state, &scope, &known.who);
            rows.extend(scope.rows(user, Some(known), &past));
        }
    }
    let gone = |user: &&String| !census.accounts.contains_key(*user);
    for user in members.users.union(&census.on_record).filter(gone) {
        rows.extend(without_account(&state, &scope, user, &mut coverage));
    }
    rows.sort_by(|a, b| a.key().cmp(&b.key()));

    let complete = census.gaps.is_empty() && coverage.has_read_all();
    let mut notes = census.gaps;
    notes.extend(coverage.notes(&state, &period));
    let host = Host {
        host,
        machine: machine(),
        since: Moment(*period.start()),
        until: Moment(until),
        generated: Moment(state.now),
        mode: policy.host.mode_at(state.now),
        exempt: policy.host.exempt.iter().cloned().collect(),
        asks_for_proof: policy.host.proof.is_some(),
        complete,
        notes,
    };
    Ok(Review {
        version: VERSION,
        hosts: vec![host],
        rows,
        notes: Vec::new(),
    })
}

/// For an account with no record. `*` alone makes no holder of root, or of one that cannot log in.
fn counts_unseen(
    scope: &Scope,
    Known {
        who,
        groups,
        has_login_shell,
        ..
    }: &Known,
) -> bool {
    scope
        .policy
        .roles
        .values()
        .map(|role| &role.members)
        .any(|members| {
            (members.everyone && *has_login_shell && who.uid != 0)
                || members.users.contains(&who.name)
                || groups.iter().any(|group| members.groups.contains(group))
        })
}

/// What the policy still gives the name, and what its record shows until that is set aside.
fn without_account(state: &State, scope: &Scope, user: &str, coverage: &mut Coverage) -> Vec<Row> {
    let uid = Database::open_read_only(&state.paths).and_then(|stored| stored.uid_of(user));
    let past = match uid {
        Ok(Some(uid)) => {
            let (name, gid) = (user.into(), NO_GROUP);
            coverage.read(state, scope, &Identity { name, uid, gid })
        }
        _ => Past::default(),
    };
    let mut rows = scope.rows(user, None, &past);
    rows.retain(|row| {
        row.unused == Some(false) || row.held.iter().any(|basis| basis.how != How::Everyone)
    });
    rows
}

/// A hash, since machine-id(5) asks that the id itself stay on the host.
fn machine() -> Option<String> {
    let id = std::fs::read_to_string("/etc/machine-id").ok()?;
    let hash = fingerprint(format!("tarbac review {}", id.trim()).as_bytes());
    (!id.trim().is_empty()).then(|| format!("{hash:016x}"))
}
