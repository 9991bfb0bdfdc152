//! Folds records into trust, and decides each login as the module would have when enforcing.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use tarbac_history::{Kind, Record};
use tarbac_host::Identity;
use tarbac_model::trust::{Account, Assessment, Event, Fact, Factor, Ledger, Proof};
use tarbac_model::{
    Circumstances, Credential, Decision, Key, LocalTime, Method, Place, Policy, Question, decide,
};

pub struct JudgedLogin<'a> {
    pub time: i64,
    pub user: &'a str,
    pub place: Place,
    pub method: Method,
    pub service: &'a str,
    pub key: Option<&'a Key>,
    pub credential: Option<Credential>,
    /// As the login found the account.
    pub found: Assessment,
    /// With what the login earns: its roles go by this.
    pub assessment: Assessment,
    pub decision: Decision,
    /// The login's own service is gated, and no active role permits it.
    pub turned_away: bool,
    /// Whether it needs a proof, if everyone is enrolled. `None` under a policy that asks for none.
    pub would_ask: Option<bool>,
}

pub struct Judge<'a> {
    policy: &'a Policy,
    /// The policy with each user's groups' entries resolved. `None` if no group has one.
    resolved: Option<Policy>,
    zone: TimeZone,
    ledger: Ledger,
    /// `None` when the policy names no `%group`, so that nothing need be looked up.
    groups: Option<HashMap<String, Vec<String>>>,
}

impl<'a> Judge<'a> {
    pub fn new(policy: &'a Policy, zone: TimeZone) -> Self {
        let has_entries = policy.group_entries().next().is_some();
        let names_groups =
            has_entries || (policy.roles.values()).any(|role| !role.members.groups.is_empty());
        Self {
            policy,
            resolved: has_entries.then(|| policy.clone()),
            zone,
            ledger: match policy.host.proof {
                Some(_) => Ledger::with_everyone_enrolled(),
                None => Ledger::default(),
            },
            groups: names_groups.then(HashMap::new),
        }
    }

    pub fn account(&self, user: &str) -> Option<&Account> {
        self.ledger.account(user)
    }

    /// Folds in the next record, and judges it if it is a login.
    pub fn feed<'r>(&mut self, record: &'r Record) -> Option<JudgedLogin<'r>> {
        let (time, user) = (record.time, record.user.as_str());
        let is_stranger = matches!(
            record.kind,
            Kind::WrongPassword {
                unknown_account: true,
                ..
            }
        );
        if let (Some(resolved), Some(known)) = (&mut self.resolved, &mut self.groups)
            && !(is_stranger || known.contains_key(user))
        {
            let groups = groups_here(user).unwrap_or_default();
            resolved.resolve(user, &groups);
            known.insert(user.into(), groups);
        }
        let resolved = self.resolved.as_ref().unwrap_or(self.policy);
        let mut entry = None;
        for seen in record.observations() {
            entry = self.ledger.observe(resolved, time, user, seen);
        }
        let Kind::Login {
            from: place,
            method,
            service,
        } = record.kind
        else {
            return None;
        };
        let entry = entry?;
        let (found, assessment) = entry.assessment.zip(entry.session)?;
        let credential = entry.proof?.credential;
        // A suspect login may well be a guesser's, who has no proof to give.
        if assessment.is_in_doubt() && !assessment.is_suspect() {
            let fact = Fact::Proof(Proof {
                place,
                credential: credential.clone(),
                opened: Some(time),
                factor: Factor::Code,
            });
            self.ledger.apply(resolved, user, &Event { time, fact });
        }
        let would_ask = (self.policy.host.proof.as_ref())
            .map(|_| assessment.is_in_doubt() && !is_exempt(self.policy, user));
        let circumstances = Circumstances {
            time: local_time(time, &self.zone),
            place: Some(place),
            services: vec![service.to_owned()],
            method: Some(method),
            tty: None,
        };
        let groups = match &mut self.groups {
            Some(known) => &known
                .entry(user.to_owned())
                .or_insert_with(|| groups_here(user).unwrap_or_default())[..],
            None => &[],
        };
        let question = Question {
            groups,
            circumstances,
            ..Question::new(user, assessment.trust)
        };
        let decision = decide(self.policy, &question);
        let turned_away = is_gated(self.policy, user, service)
            && decision
                .granting_role(self.policy, service, "login")
                .is_none();
        Some(JudgedLogin {
            time,
            user,
            place,
            method,
            service,
            key: record.key.as_deref(),
            credential,
            would_ask,
            found,
            assessment,
            decision,
            turned_away,
        })
    }
}

pub fn is_gated(policy: &Policy, user: &str, service: &str) -> bool {
    policy.host.gates(service) && !is_exempt(policy, user)
}

fn is_exempt(policy: &Policy, user: &str) -> bool {
    user == "root" || policy.host.exempt.contains(user)
}

pub fn local_time(time: i64, zone: &TimeZone) -> Option<LocalTime> {
    let civil = zone.to_datetime(Timestamp::from_second(time).ok()?);
    Some(LocalTime {
        weekday: civil.weekday().to_monday_zero_offset() as u8,
        minute: civil.hour() as u16 * 60 + civil.minute() as u16,
    })
}

/// A log does not say who was in which group, so this host's answer stands in, if it has one.
fn groups_here(user: &str) -> Option<Vec<String>> {
    Identity::by_name(user).ok()??.group_names().ok()
}
