//! The login as the program describes it, before any record of the account is read.

use tarbac_host::{Identity, has_suspect_session};
use tarbac_model::Place;
use tarbac_model::text::clipped;
use tarbac_model::trust::Login;

use super::Stage;
use super::method::method;
use super::place::{insider, stated_place};
use crate::call::Call;

pub fn login(call: &Call, who: &Identity, stage: Stage) -> Login {
    let (method, service) = (method(call, stage), clipped(&call.service, 64));
    match insider(call.pamh, &call.paths, Some(who)) {
        None => Login::new(stated_place(call.pamh, &call.service), method, service),
        // Whoever is already in must not borrow this host's own address, or shed a suspect session.
        Some(uid) => Login {
            from_suspect_session: has_suspect_session(&call.paths, uid).unwrap_or(true),
            ..Login::new(Place::Unknown, method, service)
        },
    }
}
