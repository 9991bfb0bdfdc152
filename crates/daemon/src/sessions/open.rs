//! The sessions that are on record.

use tarbac_host::sessions::{Hold, Session, Sessions};
use tarbac_host::{Paths, stored};

use crate::log::LogOnce;

/// A session with its holds.
pub type OpenSession = (Session, Vec<Hold>);

/// One record that cannot be read does not hide the others.
pub fn open_sessions(paths: &Paths, faults: &mut LogOnce) -> Vec<OpenSession> {
    let (sessions, mut open, mut fault) = (Sessions(paths), Vec::new(), None);
    for key in stored::list(&paths.sessions()).unwrap_or_default() {
        let with_holds = |session: Session| sessions.holds(&session).map(|holds| (session, holds));
        match (sessions.read(&key)).and_then(|session| session.map(with_holds).transpose()) {
            Ok(found) => open.extend(found),
            Err(cause) => fault = Some(cause),
        }
    }
    if let Some(cause) = fault {
        faults.error("a session cannot be watched", cause);
    }
    open
}
