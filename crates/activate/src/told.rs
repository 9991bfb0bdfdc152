//! A terminal has shown the user their notices, so later logins need not.

use tarbac_model::trust::{Event, Fact, Familiarity};

use crate::failure::Result;
use crate::invoker::Invoker;

pub fn run(invoker: &Invoker) -> Result<()> {
    let (state, principal) = invoker.principal()?;
    let is_familiar = *principal.assessment.familiarity() == Familiarity::Familiar;
    let Some(session) = principal.own_session().filter(|_| is_familiar) else {
        return Ok(());
    };
    let fact = Fact::Told {
        place: session.facts.place,
        credential: principal.context.proof.credential.clone(),
        opened: session.started,
    };
    let (event, mut after) = (
        Event {
            time: state.now,
            fact,
        },
        principal.account.clone(),
    );
    after.apply(&event, &principal.profile());
    // Or any user could fill the spool.
    if after != principal.account {
        state.report(&invoker.who, event.fact)?;
    }
    Ok(())
}
