//! Deciding on a request, and putting it on record.

use std::collections::BTreeSet;

use tarbac_host::sessions::{Hold, HoldKind, Session};
use tarbac_host::{Claim, Paths, Principal, SessionContext, State, attempts, identity, log};
use tarbac_model::trust::{Fact, RoleUse};
use tarbac_model::{Decision, Method, Place, Status, reason};

use crate::credentials::Credentials;
use crate::failure::{Failure, Result};
use crate::invoker::Invoker;
use crate::request::{Action, Request};
use crate::{pam, selection};

/// The invoker as the host finds them now, with the request in their holdings.
pub struct Situation {
    state: State,
    principal: Principal,
    /// Every hold in the session. They remember roles that the policy has since lost.
    holds: Vec<Hold>,
}

/// Roles that this process holds for its descendants.
pub struct Grant {
    pub hold: Hold,
    pub credentials: Credentials,
    /// What to tell the user before the command starts.
    pub notice: Option<String>,
    /// The roles that this request brought, or took away.
    pub roles: Vec<String>,
    /// Whether the hold runs out before the enclosing one does.
    pub has_own_deadline: bool,
    place: Place,
    session: Option<Session>,
}

pub fn listed<'a>(roles: impl IntoIterator<Item = &'a String>) -> String {
    Vec::from_iter(roles.into_iter().map(String::as_str)).join(",")
}

impl Situation {
    /// `proved`: a proof was just given, which off the record no session has kept.
    pub fn now(invoker: &Invoker, request: &Request, proved: bool) -> Result<Self> {
        let state = State::open(&Paths::system())?;
        attempts::count_abandoned(&state.paths, &invoker.who, state.now)?;
        let mut context =
            SessionContext::of_process(&state.paths, std::process::id(), &invoker.who, state.now)?;
        let mut holds = Vec::new();
        match &context.session {
            Some(session) => holds = state.sessions().holds(session)?,
            // This names the session that the claim will open.
            None => context = context.at_service(pam::SERVICE),
        }
        let mut principal = state.principal(&invoker.who, context)?;
        if proved {
            principal = principal.if_proved();
        }
        let (policy, asked) = (&principal.policy, principal.question());
        principal.holdings = match request.action {
            Action::Activate => selection::activating(policy, asked, &request.roles),
            Action::Drop => selection::dropping(policy, asked.holdings, &request.roles),
        };
        Ok(Self {
            state,
            principal,
            holds,
        })
    }

    /// Says whether it takes a proof.
    pub fn check_unless_proof_helps(&self, invoker: &Invoker, request: &Request) -> Result<bool> {
        let objects = |it: &Self| it.objection(request, &it.principal.decide()).is_some();
        if self.state.is_enforcing()
            && self.principal.can_prove_here()
            && objects(self)
            && !objects(&Self::now(invoker, request, true)?)
        {
            return Ok(true);
        }
        self.check(request).map(|()| false)
    }

    fn check(&self, request: &Request) -> Result<()> {
        match self.objection(request, &self.principal.decide()) {
            Some(why) if self.state.is_enforcing() => Err(self.refuse(request, why)),
            _ => Ok(()),
        }
    }

    fn objection(&self, request: &Request, decision: &Decision) -> Option<String> {
        let was_held = |name: &str| self.holds.iter().any(|hold| hold.roles.contains_key(name));
        let why = |name: &String| match (request.action, decision.roles.get(name)) {
            (Action::Drop, Some(_)) => None,
            (Action::Drop, None) if was_held(name) => None,
            // The same words whether or not there is such a role.
            (_, None) => Some(format!("role {name}, which is not one of yours")),
            (_, Some(outcome)) if outcome.status == Status::Active => None,
            (_, Some(outcome)) => Some(reason::role(name, outcome, &self.principal.assessment)),
        };
        let why = request.roles.iter().find_map(why)?;
        Some(format!("cannot {} {why}", request.action.name()))
    }

    fn refuse(&self, request: &Request, why: String) -> Failure {
        log::warning(&self.log_line(request, "refused", &[("why", &why)]));
        let remedy = self.principal.remedy(|role| request.roles.contains(role));
        let remedy = remedy.map(|remedy| format!("to get it, {remedy}"));
        Failure::Advised(format!("{why}. See: tarbac status"), remedy)
    }

    fn log_line(&self, request: &Request, result: &str, more: &[(&str, &str)]) -> String {
        let common = [
            ("event", request.action.name()),
            ("result", result),
            ("user", &self.principal.who.name),
            ("roles", &listed(&request.roles)),
            ("from", &self.principal.context.facts.place.to_string()),
            ("trust", &reason::figure(self.principal.assessment.trust)),
            ("reason", &request.reason),
        ];
        log::fields(&[&common, more].concat())
    }

    /// The user with no role's group. Permissive mode takes none away.
    pub fn plain_credentials(&self, invoker: &Invoker) -> Result<Credentials> {
        let granted: BTreeSet<u32> = self.holds.iter().flat_map(Hold::gids).collect();
        let mut groups = BTreeSet::from([invoker.who.gid]);
        for gid in &invoker.gids {
            let is_of_role = match identity::group_name(*gid) {
                _ if granted.contains(gid) => true,
                Some(name) if self.state.is_enforcing() => {
                    self.state.policy.is_role_group(&name)?
                }
                _ => false,
            };
            groups.extend((!is_of_role).then_some(gid));
        }
        Ok(Credentials {
            uid: invoker.who.uid,
            gid: invoker.who.gid,
            groups,
        })
    }

    /// Records the hold with this process as its anchor.
    pub fn claim(
        mut self,
        invoker: &Invoker,
        request: &Request,
        gave_secret: bool,
    ) -> Result<Grant> {
        self.state.warn_if_broken();
        self.check(request)?;
        let mut credentials = self.plain_credentials(invoker)?;
        let earns = gave_secret && self.is_own_clean_login();
        let enclosing = self.principal.context.activation.as_ref();
        let outer_end = enclosing.and_then(|hold| hold.until);
        let own_end = (request.seconds).map(|seconds| self.state.now.saturating_add(seconds));
        let expected = self.principal.decide();
        let approved_end = (self.principal).approved_until(&Vec::from_iter(expected.active()));
        let claim = Claim {
            kind: HoldKind::Activation,
            until: [own_end, outer_end, approved_end]
                .into_iter()
                .flatten()
                .min(),
            reason: request.reason.clone(),
        };
        let (decision, hold) = self.state.take_roles(&mut self.principal, &claim)?;
        credentials.groups.extend(hold.gids());
        let objection = self.objection(request, &decision);
        let grant = Grant {
            credentials,
            notice: (!hold.granted).then(|| permissive_notice(request, objection.as_deref())),
            roles: self.changed_roles(request, &hold),
            has_own_deadline: claim.until != outer_end,
            place: self.principal.context.facts.place,
            session: self.principal.context.session.clone(),
            hold,
        };
        match objection {
            // Another process has won the race for a separated role.
            Some(why) if grant.hold.granted => {
                grant.release();
                return Err(self.refuse(request, why));
            }
            Some(why) => log::warning(&self.log_line(request, "would-refuse", &[("why", &why)])),
            None => self.record(request, &grant, earns),
        }
        Ok(grant)
    }

    /// The method is unknown off the record, and in a session that somebody else logged in to.
    fn is_own_clean_login(&self) -> bool {
        self.principal.context.facts.method != Method::Unknown
            && !self.principal.assessment.is_in_doubt()
    }

    fn changed_roles(&self, request: &Request, hold: &Hold) -> Vec<String> {
        let policy = &self.principal.policy;
        let with_juniors = |name| policy.juniors(name).into_iter().chain([name]);
        let named = request.roles.iter().map(String::as_str);
        let touched: BTreeSet<&str> = named.flat_map(with_juniors).collect();
        let is_changed = |role: &&str| match request.action {
            Action::Activate => hold.roles.contains_key(*role),
            Action::Drop => hold.dropped.contains(*role),
        };
        (touched.into_iter().filter(is_changed).map(str::to_owned)).collect()
    }

    fn record(&self, request: &Request, grant: &Grant, earns: bool) {
        let Hold { roles, until, .. } = &grant.hold;
        let words = request.command.iter().map(|word| word.to_string_lossy());
        let seconds = until.map(|until| until.saturating_sub(self.state.now).to_string());
        let command = Vec::from_iter(words).join(" ");
        let more = [
            ("active", &*listed(roles.keys())),
            ("seconds", seconds.as_deref().unwrap_or("unlimited")),
            ("command", &command),
        ];
        let result = match grant.hold.granted {
            true => "allowed",
            false => "would-allow",
        };
        log::info(&self.log_line(request, result, &more));
        let mut used = RoleUse {
            earns,
            ..grant.role_use()
        };
        match request.action {
            Action::Activate => {
                used.activated.clone_from(&grant.roles);
                let roles = Vec::from_iter(grant.roles.iter().map(String::as_str));
                let action = format!("activate {} {command}", listed(&request.roles));
                (self.state).record_use(&self.principal, &roles, action.trim_end());
            }
            Action::Drop => used.dropped.clone_from(&grant.roles),
        }
        if let Err(cause) = self.state.report(&self.principal.who, Fact::Roles(used)) {
            log::error(&cause.to_string());
        }
    }
}

fn permissive_notice(request: &Request, objection: Option<&str>) -> String {
    let outcome = match objection {
        Some(why) => format!("refuse: {why}"),
        None => format!("{} {}", request.action.name(), listed(&request.roles)),
    };
    format!("permissive mode, so no group is added; enforcing would {outcome}")
}

impl Grant {
    pub fn role_use(&self) -> RoleUse {
        RoleUse {
            activated: Vec::new(),
            dropped: Vec::new(),
            lost: Vec::new(),
            place: self.place,
            reason: self.hold.reason.clone(),
            until: self.hold.until,
            earns: false,
        }
    }

    pub fn release(&self) {
        if let Some(session) = &self.session {
            tarbac_host::sessions::Sessions(&Paths::system()).release(session, &self.hold);
        }
    }
}
