//! Former names of public items.

use tarbac_model::trust::{OriginFailures, Settings};
use tarbac_model::{Origin, Time};

use crate::{Database, MAX_ORIGINS, Result};

#[deprecated = "use `MAX_ORIGINS`"]
pub const MAX_SOURCES: u32 = MAX_ORIGINS;

impl Database {
    #[deprecated = "use `flush_wal`"]
    pub fn settle(&self) {
        self.flush_wal();
    }

    #[deprecated = "use `origin_record`"]
    pub fn source(&self, origin: Origin) -> Result<Option<OriginFailures>> {
        self.origin_record(origin)
    }

    #[deprecated = "use `save_origin`"]
    pub fn save_source(
        &self,
        origin: Origin,
        record: &OriginFailures,
        now: Time,
        settings: &Settings,
    ) -> Result<()> {
        self.save_origin(origin, record, now, settings)
    }

    #[deprecated = "use `adopt_origin`"]
    pub fn adopt_source(
        &self,
        origin: Origin,
        record: &OriginFailures,
        now: Time,
        settings: &Settings,
    ) -> Result<()> {
        self.adopt_origin(origin, record, now, settings)
    }

    #[deprecated = "use `expire_origins`"]
    pub fn expire_sources(&self, now: Time, settings: &Settings) -> Result<Vec<Origin>> {
        self.expire_origins(now, settings)
    }
}
