//! Says so when a vouch or a delegation will not do what its giver wanted.

use tarbac_api::{Request, Response};
use tarbac_host::Paths;

use crate::output::page::remark;

/// The gift stands whatever happens here, so a failure is not the command's.
pub fn warn(user: &str, role: Option<&str>) {
    let (user, role) = (user.into(), role.map(Into::into));
    let found = tarbac_api::call(&Paths::system(), Request::Obstacle { user, role });
    if let Ok(Response::Obstacle(Some(why))) = found {
        remark(format!("warning: {why}"));
    }
}
