//! What an account's events say of an intruder.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_host::sessions::Session;
use tarbac_host::{Identity, State};
use tarbac_model::trust::{
    Account, Assessment, Attempt, AttemptResult, Cause, Change, Evaluation, Event, Fact,
    Familiarity, Login, Profile, Reply, SessionId,
};
use tarbac_model::{Credential, Origin, Place, Time, reason};
use tarbac_store::StoredProfile;

/// One login.
#[derive(Clone, Debug)]
pub struct Visit {
    pub login: Login,
    pub credential: Option<Credential>,
    pub started: Time,
    /// `None` while it is open, and where its end was not seen.
    pub ended: Option<Time>,
    pub open: Option<Session>,
    /// Why it may be an intruder's.
    pub doubt: Option<String>,
    pub is_suspect: bool,
    pub was_unfamiliar: bool,
    pub attempts: Vec<(Time, Attempt)>,
    /// What it left has been set aside.
    pub is_settled: bool,
}

/// Tries of one kind at getting in.
#[derive(Default)]
pub struct Tries {
    pub by_origin: BTreeMap<Origin, usize>,
    pub span: Option<(Time, Time)>,
}

#[derive(Default)]
pub struct Story {
    pub wrong_passwords: Tries,
    pub wrong_codes: Tries,
    pub held: Tries,
    /// Those in doubt, oldest first.
    pub visits: Vec<Visit>,
    /// From origins that were new, and that nothing else speaks against.
    pub unfamiliar: Vec<Visit>,
    /// By processes that belong to no login.
    pub other_attempts: Vec<(Time, Attempt)>,
    /// What else was done to the account's ways in.
    pub changes: Vec<(Time, String)>,
    /// When each authority first signed a certificate that a clean login came with.
    pub signers: BTreeMap<String, Time>,
    askers: BTreeMap<String, SessionId>,
}

impl Tries {
    fn add(&mut self, time: Time, place: Place) {
        *self.by_origin.entry(place.origin()).or_default() += 1;
        self.span = Some((self.span.map_or(time, |(first, _)| first), time));
    }

    pub fn count(&self) -> usize {
        self.by_origin.values().sum()
    }
}

impl Visit {
    fn new(
        login: Login,
        credential: Option<Credential>,
        started: Time,
        found: &Assessment,
    ) -> Self {
        let is_in_doubt = found.is_in_doubt() && found.lift().is_none();
        Self {
            doubt: is_in_doubt.then(|| reason::trust(found)),
            is_suspect: found.is_suspect(),
            was_unfamiliar: found.can_be_lifted(),
            login,
            credential,
            started,
            ended: None,
            open: None,
            attempts: Vec::new(),
            is_settled: false,
        }
    }

    pub fn id(&self) -> Option<String> {
        (self.open.as_ref().map(Session::key)).or_else(|| self.login.session.clone())
    }

    /// Reaping comes a moment after the end, so this errs towards yes.
    pub fn was_open_at(&self, time: Time) -> bool {
        self.started <= time && self.ended.is_none_or(|ended| time <= ended)
    }

    fn suspect(&mut self, why: String) {
        (self.doubt, self.is_suspect) = (Some(why), true);
    }
}

impl Story {
    pub fn of(
        state: &State,
        who: &Identity,
        profile: &Profile,
        since: Time,
    ) -> anyhow::Result<Self> {
        let (mut account, events) = tarbac_api::past_with_profiles(state, who)?;
        let mut story = Self::default();
        for (event, then) in events {
            let login =
                account.apply_and_evaluate(&event, &StoredProfile::or(then.as_ref(), profile));
            let clean = login.as_ref().filter(|it| !it.session.is_in_doubt());
            if let Some(signed) = clean.and_then(|it| it.login.key.as_ref()?.certificate.as_ref()) {
                (story.signers.entry(signed.authority.clone())).or_insert(event.time);
            }
            match login {
                _ if event.time < since => {}
                Some(Evaluation {
                    login,
                    proof,
                    session,
                    ..
                }) => {
                    (story.visits).push(Visit::new(login, proof.credential, event.time, &session));
                }
                None => story.take(event),
            }
        }
        story.mark_disowned(&account, state.now, profile);
        story.mark_open(state, who)?;
        let is_clean = |visit: &mut Visit| visit.doubt.is_none();
        let clean = story.visits.extract_if(.., is_clean);
        story.unfamiliar = clean.filter(|it| it.was_unfamiliar).collect();
        let first = story.visits.first().map(|visit| visit.started);
        (story.changes).retain(|(time, _)| first.is_some_and(|first| first <= *time));
        Ok(story)
    }

    /// An id comes round again after a reboot, so the latest counts.
    fn visit(&mut self, id: &str) -> Option<&mut Visit> {
        (self.visits.iter_mut()).rfind(|visit| visit.login.session.as_deref() == Some(id))
    }

    fn take(&mut self, Event { time, fact }: Event) {
        match fact {
            Fact::Failure { place } => self.wrong_passwords.add(time, place),
            Fact::WrongCode { place, .. } => self.wrong_codes.add(time, place),
            Fact::Held(login) => self.held.add(time, login.place),
            Fact::Attempt(attempt) => self.attempt(time, attempt),
            Fact::Closed { session: id } => self.close(time, &id),
            Fact::Proof(proof) => {
                let is_own = |visit: &&mut Visit| {
                    (Some(visit.started), visit.login.place) == (proof.opened, proof.place)
                        && visit.credential == proof.credential
                        && visit.was_unfamiliar
                };
                if let Some(visit) = self.visits.iter_mut().rfind(is_own) {
                    (visit.doubt, visit.was_unfamiliar) = (None, false);
                }
            }
            Fact::Request(request) if request.role.is_none() => {
                (self.askers).extend(request.session.map(|session| (request.id, session)));
            }
            Fact::Answer(answer) => {
                let asker = self.askers.get(&answer.id).cloned();
                match (asker.and_then(|asker| self.visit(&asker.key)), answer.reply) {
                    (Some(visit), Reply::Deny) => {
                        visit.suspect(format!("{} denied its request", answer.giver()));
                    }
                    (Some(visit), reply) if reply.trust().is_some() => visit.doubt = None,
                    _ => {}
                }
            }
            Fact::PasswordChanged { suspect: true } => {
                (self.changes).push((time, "a session in doubt changed the password".into()));
            }
            Fact::Enrolment(enrolment) => {
                (self.changes).push((time, format!("{} changed the enrolment", enrolment.by)));
            }
            Fact::Word(manual) => match manual.change {
                Change::EndSession {
                    id,
                    opened,
                    suspect,
                } => self.ended(time, (&id, opened), suspect),
                Change::Quarantine { since, .. } => {
                    (self.visits.iter_mut()).for_each(|it| it.is_settled |= it.started >= since);
                }
                Change::Delegate(grant) => {
                    let text = format!("{} delegated {} to {}", grant.from, grant.role, grant.to);
                    self.changes
                        .push((time, format!("{text} (grant {})", grant.id)));
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn close(&mut self, time: Time, id: &str) {
        if let Some(visit) = self.visit(id) {
            visit.ended.get_or_insert(time);
        }
    }

    fn ended(&mut self, time: Time, (id, opened): (&str, Time), suspect: Option<Cause>) {
        let is_same = |it: &&mut Visit| it.started == opened && it.id().is_none_or(|own| own == id);
        if let Some(visit) = self.visits.iter_mut().find(is_same) {
            visit.ended.get_or_insert(time);
            if let Some(cause) = suspect.filter(|it| !matches!(it, Cause::Disowned { .. })) {
                visit.suspect(reason::cause(&cause));
            }
        }
    }

    fn attempt(&mut self, time: Time, attempt: Attempt) {
        let attempts = match attempt.session.as_ref().and_then(|id| self.visit(id)) {
            Some(visit) => &mut visit.attempts,
            None => &mut self.other_attempts,
        };
        // What came of a prompt takes its place.
        attempts.pop_if(|(_, last)| {
            last.result == AttemptResult::AskedForProof && last.command == attempt.command
        });
        attempts.push((time, attempt));
    }

    /// A stolen key has the owner's logins too. Those from places that were never new are left out,
    /// unless there is no other.
    fn mark_disowned(&mut self, account: &Account, now: Time, profile: &Profile) {
        let cause = |visit: &Visit| {
            let suspect = account.suspect_in(&visit.login, now, profile);
            Some(
                suspect
                    .filter(|it| it.by.is_some() && visit.started <= it.since)?
                    .cause(),
            )
        };
        let strange = (self.visits.iter()).filter(|it| it.was_unfamiliar && cause(it).is_some());
        let strange = BTreeSet::from_iter(strange.map(|visit| visit.login.place.origin()));
        for visit in &mut self.visits {
            if let Some(cause) = cause(visit)
                && (strange.is_empty() || strange.contains(&visit.login.place.origin()))
            {
                visit.suspect(reason::cause(&cause));
            }
        }
    }

    /// An open session counts as it stands now, however old it is.
    fn mark_open(&mut self, state: &State, who: &Identity) -> anyhow::Result<()> {
        for (session, principal) in tarbac_api::sessions_in_doubt(state, who)? {
            let (facts, credential) = (&session.facts, principal.context.proof.credential);
            let login = Login::new(facts.place, facts.method, &session.service);
            let mut now = Visit::new(login, credential, session.started, &principal.assessment);
            let is_same = |visit: &Visit| {
                (visit.started, visit.login.place) == (session.started, facts.place)
                    && visit.id().is_none_or(|id| id == session.key())
            };
            if let Some(at) = self.visits.iter().position(is_same) {
                // The owner's own, on a stolen key.
                let found = principal.assessment.familiarity();
                if self.visits[at].doubt.is_none()
                    && matches!(found, Familiarity::Suspect(Cause::Disowned { .. }))
                {
                    continue;
                }
                now.attempts = self.visits.remove(at).attempts;
            }
            now.open = Some(session);
            self.visits.push(now);
        }
        self.visits.sort_by_key(|visit| visit.started);
        Ok(())
    }

    pub fn unsettled(&self) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(|visit| !visit.is_settled)
    }

    pub fn attempts(&self) -> impl Iterator<Item = &Attempt> {
        let all = self.unsettled().flat_map(|visit| &visit.attempts);
        all.map(|(_, attempt)| attempt)
    }
}
