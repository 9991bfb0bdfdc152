//! The login as the program describes it.

use tarbac_host::{EvaluatedLogin, Failures, Identity, Result, State, has_suspect_session};
use tarbac_model::Place;
use tarbac_model::text::clipped;
use tarbac_model::trust::Login;

use super::Stage;
use super::console::is_at_device;
use super::earlier::has_suspect_children;
use super::method::{key, method};
use super::place::{insider, is_ssh, stated_place};
use crate::call::Call;

pub fn login(call: &Call, who: &Identity, stage: Stage) -> Login {
    // Whoever is already in must not borrow this host's own address, or shed a suspect session.
    let insider = insider(call.pamh, &call.paths, Some(who));
    let is_unasked = !call.memory.get().authenticated;
    let place = match stated_place(call.pamh, &call.service) {
        _ if insider.is_some() => Place::Unknown,
        Place::Local if is_unasked && !is_at_device(call.pamh, &call.service) => Place::Unknown,
        place => place,
    };
    let proved = call.memory.get().proved;
    Login {
        from_suspect_session: insider
            .is_some_and(|uid| has_suspect_session(&call.paths, uid).unwrap_or(true))
            || has_suspect_children(&call.paths).unwrap_or(true),
        key: key(call.pamh),
        proved,
        // sshd does not say whether there will be a terminal.
        quiet: is_ssh(call.pamh, &call.service),
        ..Login::new(place, method(call, stage), clipped(&call.service, 64))
    }
}

/// The one evaluation, of the login as it stands at this stage.
pub fn evaluate(
    call: &Call,
    state: &State,
    who: &Identity,
    stage: Stage,
) -> Result<EvaluatedLogin> {
    state.evaluate_login(who, &login(call, who, stage), Failures::AgainstAnyAccount)
}
