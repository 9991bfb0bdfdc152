//! `tarbac who`: who has a role or a permission, and what a user has.

mod live;
mod section;
mod subject;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::bail;
use serde::Serialize;
use tarbac_analysis::review::{self, Authorisation, Permission};
use tarbac_analysis::words;
use tarbac_host::Paths;
use tarbac_model::text::printable;
use tarbac_model::{Members, Policy, reason};
use tarbac_policy::DEFAULT_PATH;

use crate::output::Outcome;
use crate::system::accounts::{self, Census};
use live::Live;
use section::section;
use subject::Subject;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("subject").required(true))]
pub struct Args {
    /// List this role's users and permissions
    #[arg(group = "subject")]
    role: Option<String>,
    /// List the roles and users that have this permission
    #[arg(long, group = "subject", num_args = 2, value_names = ["SERVICE", "REQUEST"], action = clap::ArgAction::Set)]
    permission: Option<Vec<String>>,
    /// List this user's roles and permissions
    #[arg(long, group = "subject")]
    user: Option<String>,
    /// Review this policy alone, without the host's delegations and sessions
    #[arg(long, value_name = "FILE")]
    policy: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Assigned is ANSI RBAC's word for directly, and authorised for directly or by inheritance.
#[derive(Serialize)]
struct Review {
    #[serde(flatten)]
    subject: Subject,
    /// Users for a role or a permission, and roles for a user.
    assigned: BTreeSet<String>,
    authorised: BTreeSet<String>,
    routes: Vec<Authorisation>,
    permissions: BTreeSet<Permission>,
    /// Whom the lists may lack, and why.
    notes: Vec<String>,
    #[serde(flatten)]
    live: Option<Live>,
}

pub fn no_such_role(policy: &Policy, role: &str) -> String {
    match tarbac_policy::nearest(role, policy.roles.keys().map(String::as_str)) {
        Some(known) => format!("the policy has no role {role:?}; the nearest is {known:?}"),
        None => "the policy has no roles".into(),
    }
}

pub fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<Outcome> {
    let policy = tarbac_policy::load(args.policy.as_deref().unwrap_or(Path::new(DEFAULT_PATH)))?;
    let mut review = match (&args.role, args.permission.as_deref(), &args.user) {
        (Some(role), ..) => of_role(&policy, role)?,
        (_, Some([service, request]), _) => of_permission(&policy, service, request)?,
        (.., Some(user)) => of_user(&policy, user)?,
        _ => bail!("name a role, --permission SERVICE REQUEST or --user USER"),
    };
    if args.policy.is_none() {
        let roles = match &review.subject {
            Subject::Role { role } => [role.as_str()].into(),
            Subject::Permission {
                service, request, ..
            } => review::roles_permitting(&policy, service, request),
            Subject::User { .. } => BTreeSet::new(),
        };
        review.live = Some(Live::ask(&policy, &review.subject, &roles));
    }
    if args.json {
        serde_json::to_writer(&mut *out, &review)?;
        writeln!(out)?;
    } else {
        for line in review.lines(&policy) {
            writeln!(out, "{}", printable(&line))?;
        }
    }
    Ok(Outcome::Yes)
}

fn of_role(policy: &Policy, role: &str) -> anyhow::Result<Review> {
    if !policy.roles.contains_key(role) {
        bail!(no_such_role(policy, role));
    }
    let (routes, notes) = users_of(policy, &[role].into())?;
    let permissions =
        review::permissions_of(policy, policy.juniors(role).into_iter().chain([role]));
    let subject = Subject::Role { role: role.into() };
    Ok(Review::new(subject, routes, permissions, notes))
}

fn of_permission(policy: &Policy, service: &str, request: &str) -> anyhow::Result<Review> {
    let roles = review::roles_permitting(policy, service, request);
    let (routes, notes) = users_of(policy, &roles)?;
    let subject = Subject::Permission {
        service: service.into(),
        request: request.into(),
        roles: (review::with_seniors(policy, &roles)
            .into_iter()
            .map(Into::into))
        .collect(),
    };
    let mut permissions = review::permissions_of(policy, roles);
    permissions.retain(|listed| {
        ["*", tarbac_model::base_service(service)].contains(&listed.service.as_str())
            && ["*", request].contains(&listed.request.as_str())
    });
    Ok(Review::new(subject, routes, permissions, notes))
}

/// With what could not be listed. Only a `%group` makes it worth asking about every account.
fn users_of(
    policy: &Policy,
    roles: &BTreeSet<&str>,
) -> anyhow::Result<(Vec<Authorisation>, Vec<String>)> {
    let (mut accounts, mut notes) = (accounts::look_up(&[policy])?, Vec::new());
    let mut members = Members::default();
    for role in review::with_seniors(policy, roles) {
        (members.groups).extend(policy.roles[role].members.groups.iter().cloned());
    }
    if !members.groups.is_empty() {
        let census = Census::take(&Paths::system(), &members)?;
        for (user, known) in &census.accounts {
            accounts.add_member(user, &known.groups, known.primary_group.as_deref());
        }
        notes = census.gaps;
    }
    Ok((review::users_of(policy, &accounts, roles), notes))
}

fn of_user(policy: &Policy, user: &str) -> anyhow::Result<Review> {
    let (user, groups) = accounts::name_and_groups(user)?;
    let routes = review::roles_of(policy, &user, &groups);
    let open = routes.iter().filter(|route| route.blocked_by.is_none());
    let permissions = review::permissions_of(policy, open.map(|route| route.role.as_str()));
    let subject = Subject::User { user };
    Ok(Review::new(subject, routes, permissions, Vec::new()))
}

impl Review {
    fn new(
        subject: Subject,
        routes: Vec<Authorisation>,
        permissions: BTreeSet<Permission>,
        notes: Vec<String>,
    ) -> Self {
        let answer = |route: &Authorisation| match subject {
            Subject::User { .. } => route.role.clone(),
            _ => route.user.clone(),
        };
        Self {
            assigned: (routes.iter().filter(|r| r.through.is_none()).map(answer)).collect(),
            authorised: (routes.iter().filter(|r| r.blocked_by.is_none()).map(answer)).collect(),
            subject,
            routes,
            permissions,
            notes,
            live: None,
        }
    }

    fn lines(&self, policy: &Policy) -> Vec<String> {
        let heading = match &self.subject {
            Subject::Role { role } => format!("Users of role {role}"),
            Subject::Permission {
                service, request, ..
            } => format!("Users with permission {service} {request}"),
            Subject::User { user } => format!("Roles of {user}"),
        };
        let routes = self.routes.iter().map(|route| {
            let how = (route.through.as_ref())
                .map_or("assigned".into(), |role| format!("through {role}"));
            let mut terms = match (&route.blocked_by, policy.roles[&route.role].when.is_empty()) {
                (Some(rule), _) => format!("blocked by rule {rule}"),
                (None, true) => words::interval(route.interval),
                (None, false) => words::interval(route.interval) + ", or as its when clauses say",
            };
            if let Some(within) = route.proof_within.filter(|_| route.blocked_by.is_none()) {
                terms += &format!(", with a proof from the last {}", reason::duration(within));
            }
            if let Some(rule) = route
                .approval
                .as_ref()
                .filter(|_| route.blocked_by.is_none())
            {
                terms += &format!(", with {}", words::approval(rule));
            }
            vec![route.user.clone(), route.role.clone(), how, terms]
        });
        let permissions = (self.permissions.iter()).map(|p| {
            vec![
                format!("{} {}", p.service, p.request),
                format!("from role {}", p.role),
            ]
        });
        let mut lines = section(&heading, routes.collect());
        lines.extend(section("Permissions", permissions.collect()));
        lines.extend(self.live.iter().flat_map(Live::lines));
        lines.extend(self.notes.iter().cloned());
        lines
    }
}
