//! Former names of public items.

use tarbac_host::Result;

use crate::{Accepted, Inbox};

#[deprecated = "use `Accepted`"]
pub type Heard = Accepted;

impl Inbox {
    #[deprecated = "use `rescan`"]
    pub fn sweep(&mut self, removed: Option<&str>) -> Result<()> {
        self.rescan(removed)
    }
}
