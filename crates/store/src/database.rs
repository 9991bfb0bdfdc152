//! Opening the database, its transactions, and the few values that are not about any account.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tarbac_host::{Paths, clock, stored};

use crate::{Error, Result};

const FORMAT: u32 = 1;
/// "TRBC", so that another program's database is not taken for ours.
const APPLICATION: u32 = 0x5452_4243;

#[derive(Debug)]
pub struct Database {
    pub(crate) connection: Connection,
}

#[derive(Clone, Copy, Debug)]
pub enum Key {
    /// From this time on the module and the journal are the witnesses, and logs are not.
    LiveSince,
    /// The host's own history has been read.
    FirstImportDone,
    JournalPosition,
    /// The names and uids in /etc/passwd.
    LocalAccounts,
    /// This came from a backup, and the snapshots do not agree with it yet.
    Restored,
    /// What tells each account in /etc/passwd from a successor, and the names that have left it.
    LocalEntries,
    /// When the database came to this host.
    Arrival,
}

impl Key {
    fn name(self) -> &'static str {
        match self {
            Self::LiveSince => "live_since",
            Self::FirstImportDone => "first_import_done",
            Self::JournalPosition => "journal_position",
            Self::LocalAccounts => "local_accounts",
            Self::Restored => "restored",
            Self::LocalEntries => "local_entries",
            Self::Arrival => "arrival",
        }
    }
}

impl Database {
    /// Works beside the daemon. Fails when there is no database yet: see [`Paths::database`].
    pub fn open_read_only(paths: &Paths) -> Result<Self> {
        Self::read_only(&paths.database())
    }

    pub(crate) fn read_only(path: &Path) -> Result<Self> {
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        let database = Self { connection };
        if database.is_blank()? {
            return Err(Error::Unavailable("it is empty".into()));
        }
        Ok(database)
    }

    /// Opens the database for writing, or makes it. A damaged or newer one is left as it was.
    pub fn open(paths: &Paths) -> Result<Self> {
        stored::create_directory(&paths.state).map_err(|cause| Error::at(&paths.state, cause))?;
        let connection = Connection::open(paths.database())?;
        connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.execute_batch("PRAGMA cache_size = -512")?;
        let database = Self { connection };
        let is_blank = database.is_blank()?;
        database.check()?;
        database.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
             PRAGMA journal_size_limit = 4194304; PRAGMA temp_store = MEMORY",
        )?;
        database
            .connection
            .set_prepared_statement_cache_capacity(32);
        if is_blank {
            database.transaction(|| {
                let connection = &database.connection;
                connection.execute_batch(include_str!("schema.sql"))?;
                connection.pragma_update(None, "application_id", APPLICATION)?;
                connection.pragma_update(None, "user_version", FORMAT)?;
                database.note_birth(&paths.database())?;
                database.set(Key::LiveSince, &clock::now(paths))
            })?;
        }
        Ok(database)
    }

    /// Copies the log into the database's own file. SQLite does without a lost log, and says nothing.
    pub fn flush_wal(&self) {
        let _ = self.row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(()));
    }

    /// Leaves the whole database in its one file. Merely dropping it writes nothing.
    pub fn close(self) {
        let _ = (self.connection).set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false);
    }

    /// Fails unless the file is blank or of the format that this release knows.
    fn is_blank(&self) -> Result<bool> {
        let number = |sql| (self.connection).query_row(sql, [], |row| row.get::<_, i64>(0));
        let found = number("PRAGMA user_version")?;
        if found > i64::from(FORMAT) {
            return Err(Error::Newer(format!(
                "the database's format {found} is newer than this release's {FORMAT}"
            )));
        }
        if found == i64::from(FORMAT) && number("PRAGMA application_id")? == i64::from(APPLICATION)
        {
            return Ok(false);
        }
        match number("SELECT count(*) FROM sqlite_schema")? {
            0 => Ok(true),
            _ => Err(Error::Damaged("it is not tarbac's".into())),
        }
    }

    /// By the header alone: SQLite would leave files of its own beside another program's database.
    pub(crate) fn has_signature(path: &Path) -> bool {
        const OFFSET: u64 = 68;
        let mut found = [0; 4];
        let read = fs::File::open(path).and_then(|file| file.read_exact_at(&mut found, OFFSET));
        read.is_ok() && found == APPLICATION.to_be_bytes()
    }

    pub(crate) fn check(&self) -> Result<()> {
        let sql = "PRAGMA quick_check(1)";
        let result: String = self.connection.query_row(sql, [], |row| row.get(0))?;
        (result == "ok").then_some(()).ok_or(Error::Damaged(result))
    }

    /// Renames the database to a name of its own that holds `why`, and returns that name.
    pub fn set_aside(paths: &Paths, why: &str) -> Result<PathBuf> {
        let name = format!("tarbac.db.{why}-{}", clock::unique_id());
        // The log first: left behind, it would be replayed into the next database.
        for suffix in ["-wal", "-shm", ""] {
            let from = paths.state.join(format!("tarbac.db{suffix}"));
            if from.exists() {
                let to = paths.state.join(format!("{name}{suffix}"));
                fs::rename(&from, to).map_err(|cause| Error::at(&from, cause))?;
            }
        }
        Ok(paths.state.join(name))
    }

    /// All that `work` writes is on disk when this returns, or none of it is.
    pub fn transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let transaction = self.connection.unchecked_transaction()?;
        let value = work()?;
        transaction.commit()?;
        Ok(value)
    }

    pub(crate) fn execute(&self, sql: &str, values: impl rusqlite::Params) -> Result<usize> {
        Ok(self.connection.prepare_cached(sql)?.execute(values)?)
    }

    pub(crate) fn row<T>(
        &self,
        sql: &str,
        values: impl rusqlite::Params,
        read: impl FnOnce(&rusqlite::Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        let mut query = self.connection.prepare_cached(sql)?;
        Ok(query.query_row(values, read).optional()?)
    }

    pub(crate) fn column<T: rusqlite::types::FromSql>(
        &self,
        sql: &str,
        values: impl rusqlite::Params,
    ) -> Result<Vec<T>> {
        let mut query = self.connection.prepare_cached(sql)?;
        let rows = query.query_map(values, |row| row.get(0))?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    pub fn get<T: DeserializeOwned>(&self, key: Key) -> Result<Option<T>> {
        let sql = "SELECT value FROM meta WHERE key = ?1";
        self.row(sql, [key.name()], |row| json(row, 0))
    }

    pub(crate) fn unset(&self, key: Key) -> Result<()> {
        (self.execute("DELETE FROM meta WHERE key = ?1", [key.name()])).map(drop)
    }

    pub fn set<T: Serialize>(&self, key: Key, value: &T) -> Result<()> {
        let values = (key.name(), serde_json::to_string(value)?);
        self.execute("REPLACE INTO meta VALUES (?1, ?2)", values)
            .map(drop)
    }
}

/// A column that holds JSON.
pub(crate) fn json<T: DeserializeOwned>(row: &rusqlite::Row, at: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(at)?.as_str()?).map_err(|cause| {
        rusqlite::Error::FromSqlConversionFailure(at, rusqlite::types::Type::Text, cause.into())
    })
}
