//! What a defence is asked, and the playing of one history to it.

use tarbac_model::{Place, Time};

use crate::history::{History, Step};

/// What a session has. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Refused,
    /// Asked for a code that it does not have. That shows that its password or key was right.
    Held,
    /// Logged in, with neither role.
    Shell,
    /// The role with `min_trust = 0.5`.
    Operator,
    /// The role with `min_trust = 0.8`.
    Admin,
}

/// `session` is an index into the history's sessions.
pub trait Defence {
    fn wrong_password(&mut self, time: Time, user: Option<usize>, place: Place);

    fn login(&mut self, time: Time, session: usize) -> Access;

    /// Any other step of an open session. Answers when the step asks for the role.
    fn in_session(&mut self, time: Time, session: usize, step: Step) -> Option<Access>;
}

/// Returns, for each session, the least that it had at its login and at its sudo.
pub fn play(history: &History, defence: &mut impl Defence) -> Vec<Access> {
    let mut outcomes = vec![Access::Refused; history.sessions.len()];
    for &(time, step) in &history.steps {
        match step {
            Step::WrongPassword { user, place } => defence.wrong_password(time, user, place),
            Step::Login(session) => {
                // A guesser whose right guess was turned away never learns that it was right.
                let guess = history.sessions[session].guessed_in;
                if guess.is_none_or(|first| first == session || outcomes[first] > Access::Refused) {
                    outcomes[session] = defence.login(time, session);
                }
            }
            Step::WrongSudoPassword(session)
            | Step::Sudo(session)
            | Step::WrongSuPassword(session)
            | Step::SudoersRefusal(session)
            | Step::Enrol(session)
            | Step::Logout(session) => {
                if outcomes[session] >= Access::Shell
                    && let Some(access) = defence.in_session(time, session, step)
                {
                    outcomes[session] = outcomes[session].min(access);
                }
            }
        }
    }
    outcomes
}
