//! Each origin's recent wrong passwords. Strangers choose how many origins there are, so old ones go.

use tarbac_model::trust::{OriginFailures, Settings};
use tarbac_model::{Origin, Time};

use crate::database::json;
use crate::{Database, Error, Result};

/// This many origins that are guessing are kept, and as many that are not yet: neither kind can
/// push the other out.
pub const MAX_ORIGINS: u32 = 5_000;

fn origins(names: Vec<String>) -> Result<Vec<Origin>> {
    let parse = |name: String| Origin::try_from(name).map_err(|e| Error::Damaged(e.to_string()));
    names.into_iter().map(parse).collect()
}

impl Database {
    pub fn origin_record(&self, origin: Origin) -> Result<Option<OriginFailures>> {
        let sql = "SELECT source FROM sources WHERE origin = ?1";
        self.row(sql, [origin.to_string()], |row| json(row, 0))
    }

    pub fn origins(&self) -> Result<Vec<Origin>> {
        origins(self.column("SELECT origin FROM sources", [])?)
    }

    pub fn save_origin(
        &self,
        origin: Origin,
        record: &OriginFailures,
        now: Time,
        settings: &Settings,
    ) -> Result<()> {
        self.execute(
            "INSERT INTO sources (origin, source, last_failure, guessing) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT DO UPDATE SET source = ?2, last_failure = ?3, guessing = ?4",
            (
                origin.to_string(),
                serde_json::to_string(record)?,
                record.last_failure().unwrap_or(now),
                record.report(now, settings).is_some(),
            ),
        )?;
        Ok(())
    }

    /// Takes a tally as its snapshot has it at `now`. An import must not add those failures again.
    pub fn adopt_origin(
        &self,
        origin: Origin,
        record: &OriginFailures,
        now: Time,
        settings: &Settings,
    ) -> Result<()> {
        self.save_origin(origin, record, now, settings)?;
        let sql = "UPDATE sources SET imported_from = 0, imported_until = ?2 WHERE origin = ?1";
        self.execute(sql, (origin.to_string(), now)).map(drop)
    }

    /// Removes the origins that are too old or too many, and returns them.
    pub fn expire_origins(&self, now: Time, settings: &Settings) -> Result<Vec<Origin>> {
        let mut gone = Vec::new();
        for guessing in [false, true] {
            gone.extend(self.column::<String>(
                "DELETE FROM sources WHERE guessing = ?1 AND last_failure <= ?2 RETURNING origin",
                (guessing, settings.guessing_horizon(now)),
            )?);
            gone.extend(self.column::<String>(
                "DELETE FROM sources WHERE rowid IN (
                    SELECT rowid FROM sources WHERE guessing = ?1
                    ORDER BY last_failure DESC, rowid DESC LIMIT -1 OFFSET ?2
                 ) RETURNING origin",
                (guessing, MAX_ORIGINS),
            )?);
        }
        origins(gone)
    }
}
