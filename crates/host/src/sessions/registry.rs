//! The sessions' directories under `/run`.

use std::fs;
use std::path::PathBuf;

use tarbac_model::Time;
use tarbac_model::trust::{Cause, Event, Fact, SessionId, SessionProof};

use super::session::{audit_key, process_key};
use super::{Hold, HoldKind, Session};
use crate::formats::{note, row};
use crate::process::{Census, ancestry, audit_session};
use crate::{Identity, Paths, Result, clock, spool, stored};

#[derive(Clone, Copy, Debug)]
pub struct Sessions<'a>(pub &'a Paths);

impl Sessions<'_> {
    pub(super) fn directory(self, key: &str) -> PathBuf {
        self.0.sessions().join(key)
    }

    fn index(self, uid: u32) -> PathBuf {
        self.0.sessions_by_user().join(uid.to_string())
    }

    fn hold_path(self, session: &Session, hold: &Hold) -> PathBuf {
        self.hold_path_at(&session.key(), &process_key(hold.anchor), hold.uid)
    }

    pub(super) fn hold_path_at(self, key: &str, anchor: &str, uid: u32) -> PathBuf {
        self.directory(key).join(format!("hold-{anchor}-{uid}"))
    }

    fn proof_path(self, session: &Session, uid: u32) -> PathBuf {
        self.directory(&session.key()).join(format!("proof-{uid}"))
    }

    pub fn read(self, key: &str) -> Result<Option<Session>> {
        stored::read_note(&self.directory(key).join("session"))
    }

    /// The audit id that this process was just given, if it was given one.
    ///
    /// pam_loginuid leaves the id alone when, say, sshd was restarted from the same user's shell.
    /// An id inherited in that way stops vouching for the session that it began with.
    pub fn fresh_audit_session(self) -> Option<u32> {
        let id = audit_session(std::process::id())?;
        if audit_session(std::os::unix::process::parent_id()) != Some(id) {
            return Some(id);
        }
        let _ = std::os::unix::fs::symlink("1", self.directory(&audit_key(id)).join("shared"));
        None
    }

    pub fn open(self, session: &Session) -> Result<()> {
        self.open_with(session, &SessionProof::default())
    }

    pub fn open_with(self, session: &Session, proof: &SessionProof) -> Result<()> {
        let directory = self.directory(&session.key());
        // The doubts come first: a session must never be on record without them.
        let write = || {
            if *proof != SessionProof::default() {
                note::write(&self.proof_path(session, session.uid), proof)?;
            }
            note::write(&directory.join("session"), &row::of_session(session))
        };
        write().or_else(|_| {
            // Left from before a restart that did not empty /run.
            self.discard(session);
            write().inspect_err(|_| self.discard(session))
        })
    }

    /// Takes a session off the record.
    pub fn discard(self, session: &Session) {
        let _ = fs::remove_dir_all(self.directory(&session.key()));
    }

    /// What this user came into the session with. After su that is nothing, until they prove.
    pub fn proof(self, session: &Session, uid: u32) -> Result<SessionProof> {
        Ok(note::read(&self.proof_path(session, uid))?.unwrap_or_default())
    }

    /// A session whose own user has proved is no longer suspect.
    pub(crate) fn record_proof(self, session: &Session, uid: u32, time: Time) -> Result<()> {
        let proof = SessionProof {
            proved: Some(time),
            ..self.proof(session, uid)?
        };
        note::overwrite(&self.proof_path(session, uid), &proof)?;
        if session.uid != uid || session.facts.suspect.is_none() {
            return Ok(());
        }
        self.set_suspect(session.clone(), None)
    }

    /// Makes a session suspect, if it is still open, until it proves anew.
    pub fn suspect(self, id: &SessionId, cause: Cause) -> Result<()> {
        let Some(session) = self.read(&id.key)?.filter(|session| session.id() == *id) else {
            return Ok(());
        };
        let proof = SessionProof {
            proved: None,
            inherited: None,
            ..self.proof(&session, session.uid)?
        };
        note::overwrite(&self.proof_path(&session, session.uid), &proof)?;
        self.set_suspect(session, Some(cause))
    }

    fn set_suspect(self, mut session: Session, cause: Option<Cause>) -> Result<()> {
        session.facts.suspect = cause;
        let path = self.directory(&session.key()).join("session");
        note::overwrite(&path, &row::of_session(&session))
    }

    pub fn of_process(self, pid: u32) -> Result<Option<Session>> {
        let by_audit = audit_session(pid).map(audit_key);
        let mut shared = None;
        if let Some(key) = by_audit
            && let Some(session) = self.read(&key)?
        {
            if note::exists(&self.directory(&key).join("shared")) {
                shared = Some(session);
            } else {
                return Ok(Some(session));
            }
        }
        for ancestor in ancestry(pid) {
            let led = shared.take_if(|session| session.leader == ancestor);
            if let Some(session) = self.read(&process_key(ancestor))?.or(led) {
                return Ok(Some(session));
            }
        }
        Ok(None)
    }

    /// Every session on record, some of which may have ended.
    pub fn all(self) -> Result<Vec<Session>> {
        self.read_each(stored::list(&self.0.sessions())?)
    }

    /// The sessions in which this user has had a hold.
    pub fn of_user(self, uid: u32) -> Result<Vec<Session>> {
        self.read_each(stored::list(&self.index(uid))?)
    }

    fn read_each(self, keys: Vec<String>) -> Result<Vec<Session>> {
        (keys.iter().filter_map(|key| self.read(key).transpose())).collect()
    }

    pub fn holds(self, session: &Session) -> Result<Vec<Hold>> {
        let directory = self.directory(&session.key());
        let names = stored::list(&directory)?.into_iter();
        let holds = names.filter(|name| name.starts_with("hold-"));
        (holds.filter_map(|name| stored::read_note(&directory.join(name)).transpose())).collect()
    }

    /// Makes [`Sessions::of_user`] find this session. A hold does so by itself.
    pub fn list_under(self, uid: u32, session: &Session) -> Result<()> {
        let entry = self.index(uid).join(session.key());
        stored::write_note(&entry, &()).or_else(|e| note::exists(&entry).then_some(()).ok_or(e))
    }

    /// Records a hold, in place of any that its anchor had for the same user.
    pub fn hold(self, session: &Session, hold: &Hold) -> Result<()> {
        self.list_under(hold.uid, session)?;
        self.add_holder(session, hold)?;
        let path = self.hold_path(session, hold);
        let replaced: Option<Hold> = note::read(&path).ok().flatten();
        note::overwrite(&path, &row::of_hold(hold))?;
        if let Some(old) = replaced.filter(|old| !old.roles.keys().eq(hold.roles.keys())) {
            self.remove_holder(session, &old);
        }
        Ok(())
    }

    pub fn release(self, session: &Session, hold: &Hold) {
        let _ = fs::remove_file(self.hold_path(session, hold));
        self.remove_holder(session, hold);
    }

    /// Forgets this session's dead holds, and the session too if it has ended. Says if it has.
    pub fn reap(self, session: &Session, census: &Census) -> Result<bool> {
        let holds = self.holds(session)?;
        let is_dead = |h: &Hold| !h.anchor.is_alive() && h.live_roles(session, census).is_empty();
        let (dead, live): (Vec<Hold>, Vec<Hold>) = holds.into_iter().partition(is_dead);
        if !live.is_empty() || session.is_alive(census) {
            let finished = dead.iter().filter(|hold| hold.kind != HoldKind::Login);
            finished.for_each(|hold| self.release(session, hold));
            return Ok(false);
        }
        self.report_end(session);
        self.discard(session);
        (dead.iter()).for_each(|hold| self.remove_holder(session, hold));
        for uid in dead.iter().map(|hold| hold.uid).chain([session.uid]) {
            let _ = fs::remove_file(self.index(uid).join(session.key()));
        }
        Ok(true)
    }

    /// `tarbac incident` needs to know how long a session in doubt was open.
    fn report_end(self, session: &Session) {
        let is_unproven = |proof: SessionProof| proof.doubts.any() && proof.time().is_none();
        if session.facts.suspect.is_some()
            || self.proof(session, session.uid).is_ok_and(is_unproven)
        {
            let (name, uid) = (session.user.clone(), session.uid);
            let (time, session) = (clock::now(self.0), session.key());
            let fact = Fact::Closed { session };
            let _ = spool::report(
                self.0,
                &Identity { name, uid, gid: 0 },
                Event { time, fact },
            );
        }
    }

    /// Reaps every session, and what the per-user index still says of sessions that are gone.
    pub fn reap_all(self) -> Result<()> {
        // The census must be younger than the list, or a new session would seem to have nobody.
        let (sessions, census) = (self.all()?, Census::default());
        for session in &sessions {
            self.reap(session, &census)?;
        }
        self.tidy_index()
    }

    /// A session's end does not show whom it had become earlier with su, so their entries remain.
    pub fn tidy_index(self) -> Result<()> {
        for uid in stored::list(&self.0.sessions_by_user())? {
            let index = self.0.sessions_by_user().join(uid);
            for key in stored::list(&index)? {
                if !self.directory(&key).exists() {
                    let _ = fs::remove_file(index.join(key));
                }
            }
        }
        self.tidy_holders()
    }
}
