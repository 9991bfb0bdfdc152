//! The password hook: a new password lifts the suspicion of the old, unless the guesser set it.

use pam::constants::PamFlag;
use tarbac_host::sessions::Sessions;
use tarbac_host::{Identity, Paths, Result, State, clock, log, spool};
use tarbac_model::text::fingerprint;
use tarbac_model::trust::{Event, Fact};

use crate::arrival::{self, Stage};
use crate::call::{Call, privilege};
use crate::{auth, ffi};

/// libpam walks the stack twice: to check, and with this flag to change.
const PAM_UPDATE_AUTHTOK: PamFlag = 0x2000;

pub fn changed(call: &mut Call) -> Result<()> {
    let Some(who) = call.user()? else {
        return Ok(());
    };
    let hash = local_hash(&who);
    if call.flags & PAM_UPDATE_AUTHTOK == 0 {
        call.memory.get().old_password = hash;
        return Ok(());
    }
    // A stack of `required` lines reaches this hook after a failure too.
    if hash.is_some() && call.memory.get().old_password == hash {
        return Ok(());
    }
    let suspect = is_suspect(call, &who)?;
    // A directory's password cannot be compared, but passwd tells libpam whether it succeeded.
    if hash.is_none() && call.service == "passwd" {
        let paths = call.paths.clone();
        return ffi::on_success(call.pamh, Box::new(move || report(&paths, &who, suspect)));
    }
    report(&call.paths, &who, suspect)
}

fn report(paths: &Paths, who: &Identity, suspect: bool) -> Result<()> {
    log::info(&log::fields(&[
        ("event", "password-changed"),
        ("user", &who.name),
        ("suspect", if suspect { "yes" } else { "no" }),
    ]));
    // Should this fail, new keys stay suspect until a later look succeeds.
    if !suspect
        && let Err(cause) = State::open(paths).and_then(|it| it.record_added_keys(who, true))
    {
        log::error(&cause.to_string());
    }
    let (time, fact) = (clock::now(paths), Fact::PasswordChanged { suspect });
    spool::report(paths, who, Event { time, fact })
}

fn is_suspect(call: &Call, who: &Identity) -> Result<bool> {
    if privilege::real_uid() != 0 {
        return auth::is_session_in_doubt(&call.paths, who, clock::now(&call.paths));
    }
    // An expired password is changed during the login, before there is a session.
    if call.memory.get().authenticated {
        let state = State::open(&call.paths)?;
        let login = arrival::evaluate(call, &state, who, Stage::Account)?;
        return Ok(login.evaluation.session.is_in_doubt());
    }
    let session = Sessions(&call.paths).of_process(std::process::id())?;
    Ok(session.is_some_and(|session| session.facts.suspect.is_some()))
}

/// A fingerprint of the user's hash in /etc/shadow. A directory's users have none.
fn local_hash(who: &Identity) -> Option<u64> {
    let hash = who.shadow_hash().filter(|hash| hash.starts_with(b"$"))?;
    Some(fingerprint(&hash))
}
