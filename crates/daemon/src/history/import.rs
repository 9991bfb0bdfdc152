//! The daemon's side of an import, and the import that it makes by itself on its first start.

use std::sync::{Mutex, PoisonError};

use tarbac_history::{History, file_sources, host_sources};
use tarbac_host::log::fields;
use tarbac_store::import::{self, Merge, Summary};
use tarbac_store::{Error, Key, Result};

use crate::daemon::Daemon;
use crate::log;
use crate::writer::Writer;

/// Two at once would each take the other's events for new ones.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

pub fn merge(daemon: &Daemon, name: &str) -> Result<Summary> {
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut merge, mut is_finished) = (Merge::open(&daemon.paths, name)?, false);
    // Events still in the spool are known too.
    daemon.writer.call(Writer::catch_up)?;
    while !is_finished {
        (merge, is_finished) = daemon.writer.call(move |writer| {
            writer.change(|tx| {
                let changed = merge.step(tx.database, tx.profiles, tx.now)?;
                let is_finished = changed.is_none();
                tx.changed = changed.unwrap_or_default();
                let settings = tx.profiles.settings();
                (tx.changed.origins).extend(tx.database.expire_origins(tx.now, &settings)?);
                Ok((merge, is_finished))
            })
        })?;
    }
    log::info(&fields(&[
        ("event", "import"),
        ("accounts", &merge.summary.accounts.to_string()),
        ("added", &merge.summary.added.to_string()),
        ("known", &merge.summary.already_known.to_string()),
    ]));
    Ok(merge.summary)
}

/// One that fails or is cut short is made again at the next start.
pub fn on_first_start(daemon: &Daemon) {
    let is_done = |writer: &mut Writer| writer.change(|tx| tx.database.get(Key::FirstImportDone));
    if daemon.writer.call_until_ok(is_done) != Some(true)
        && let Err(cause) = import_own_history(daemon)
    {
        log::error(&format!(
            "this host's history was not imported: {cause}. Try: tarbac import"
        ));
    }
}

fn import_own_history(daemon: &Daemon) -> Result<()> {
    let sources = if daemon.serves_this_host() {
        host_sources()
    } else {
        file_sources(&daemon.root, None)
    };
    let names: Vec<String> = sources.iter().map(ToString::to_string).collect();
    if names.is_empty() {
        log::info("first start: this host has no login history to import");
    } else {
        log::info(&format!("first start: importing {}", names.join(", ")));
        let history = History::open(&sources, import::options(None));
        let history = history.map_err(|cause| Error::Other(cause.to_string()))?;
        let staged = import::stage(&daemon.paths, &sources, history)?;
        for warning in staged.report.warnings() {
            log::warning(&warning);
        }
        merge(daemon, &staged.name)?;
    }
    (daemon.writer).call(|writer| writer.change(|tx| tx.database.set(Key::FirstImportDone, &true)))
}
