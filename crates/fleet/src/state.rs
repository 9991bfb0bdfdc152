//! What the connection to the daemon and the connection to the cluster share.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use tarbac_exchange::Link;
use tarbac_exchange::wire::{Cursor, ToDaemon};
use tarbac_model::text::printable;
use tokio::sync::{Notify, mpsc};

pub(crate) struct State {
    pub name: String,
    pub servers: Vec<String>,
    pub cursor: Cell<Cursor>,
    /// This host's latest report on each subject.
    pub own: RefCell<BTreeMap<String, String>>,
    pub unsent: RefCell<BTreeSet<String>>,
    pub has_unsent: Notify,
    pub link: RefCell<Link>,
    pub link_changed: Notify,
    pub to_daemon: mpsc::Sender<ToDaemon>,
}

impl State {
    pub fn set_error(&self, error: Option<String>) {
        let mut link = self.link.borrow_mut();
        if link.error != error {
            eprintln!(
                "{}",
                printable(error.as_deref().unwrap_or("the link is up"))
            );
            link.error = error;
            self.link_changed.notify_one();
        }
    }
}
