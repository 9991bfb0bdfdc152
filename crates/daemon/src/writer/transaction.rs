//! What a job has to work with, inside a transaction.

use tarbac_host::Paths;
use tarbac_model::Time;
use tarbac_store::import::Changed;
use tarbac_store::{Database, Profiles};

pub struct Transaction<'a> {
    pub paths: &'a Paths,
    pub database: &'a Database,
    pub profiles: &'a Profiles,
    pub now: Time,
    pub changed: Changed,
}
