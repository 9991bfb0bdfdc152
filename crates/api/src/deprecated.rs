//! Released names that have others now.

use tarbac_host::{Paths, Result};

use crate::{PrincipalQuery, PrincipalView, principal};

#[deprecated(note = "use `PrincipalQuery`")]
pub type StandpointQuery = PrincipalQuery;
#[deprecated(note = "use `PrincipalView`")]
pub type StandpointView = PrincipalView;

#[deprecated(note = "use `principal`")]
pub fn standpoint(paths: &Paths, query: PrincipalQuery) -> Result<PrincipalView> {
    principal(paths, query)
}
