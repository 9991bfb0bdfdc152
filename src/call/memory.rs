//! What the hooks of one PAM handle leave for each other.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Remembered>>);

#[derive(Default)]
pub struct Remembered {
    /// The auth stack ran in this process and accepted the user.
    pub authenticated: bool,
    /// The last secret came by keyboard-interactive.
    pub is_interactive: bool,
    /// This is sshd's keyboard-interactive step, on a host that has a door.
    pub at_door: bool,
    /// The login under way has given a proof.
    pub proved: bool,
    /// A gate has let this user through, so a second line in the stack need not ask again.
    pub passed_gate: Option<String>,
    /// The gate on sshd waits for the session, and has not been passed.
    pub gate_is_due: bool,
    /// Set once the session is open: the gids of its roles.
    pub granted: Option<Vec<u32>>,
    /// An unlock has been reported, so a second line in the stack must not.
    pub has_unlocked: bool,
    pub old_password: Option<u64>,
}

impl Memory {
    pub fn get(&self) -> MutexGuard<'_, Remembered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
