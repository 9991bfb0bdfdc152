//! What `tarbac who` was asked about.

use std::collections::BTreeSet;

use serde::Serialize;

#[derive(Serialize)]
#[serde(untagged)]
pub enum Subject {
    Role {
        role: String,
    },
    Permission {
        service: String,
        request: String,
        roles: BTreeSet<String>,
    },
    User {
        user: String,
    },
}
