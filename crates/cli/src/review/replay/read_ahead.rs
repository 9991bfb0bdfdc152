//! Reads logs on a thread of its own, a little ahead of whoever judges them.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use tarbac_history::{Error, History, Options, Record, Report, Source};

use crate::output::progress::Meter;

/// Large, or the two threads wake each other so often that the kernel keeps them on one core.
const BATCH: usize = 4096;
const BATCHES_AHEAD: usize = 3;

/// Records, with their names in one string: memory that another core has read is slow to free.
#[derive(Default)]
struct Batch {
    /// Each without its name, and with where that ends in `names`.
    records: Vec<(Record, usize)>,
    names: String,
}

impl Batch {
    fn push(&mut self, mut record: Record) {
        self.names.push_str(&std::mem::take(&mut record.user));
        self.records.push((record, self.names.len()));
    }

    fn drain(
        &mut self,
        mut on_record: impl FnMut(&Record) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (mut name, mut start) = (String::new(), 0);
        for (mut record, end) in self.records.drain(..) {
            self.names[start..end].clone_into(&mut name);
            record.user = name;
            on_record(&record)?;
            (name, start) = (record.user, end);
        }
        self.names.clear();
        Ok(())
    }
}

/// Gives `hear` every record in order. If it fails, the reader is left to end with the process.
pub fn each_record(
    sources: Vec<Source>,
    options: Options,
    host: Option<String>,
    meter: Option<Meter>,
    mut on_record: impl FnMut(&Record) -> anyhow::Result<()>,
) -> anyhow::Result<Report> {
    let (full, filled) = mpsc::sync_channel(BATCHES_AHEAD);
    let (recycle, spent) = mpsc::channel();
    let reader = thread::Builder::new().spawn(move || {
        let mut history = History::of_host(&sources, options, host.as_deref())?;
        if let Some(mut meter) = meter {
            history.on_progress(move |progress| meter.show(progress.lines));
        }
        read(&mut history, &full, &spent).map(|()| history.report())
    })?;
    for mut batch in filled {
        batch.drain(&mut on_record)?;
        let _ = recycle.send(batch);
    }
    let read = reader.join();
    Ok(read.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)
}

fn read(
    history: &mut History,
    full: &SyncSender<Batch>,
    spent: &Receiver<Batch>,
) -> Result<(), Error> {
    let mut batch = Batch::default();
    let outcome = loop {
        match history.next_record() {
            Ok(Some(record)) => batch.push(record),
            ended => break ended.map(drop),
        }
        if batch.records.len() == BATCH {
            if full.send(batch).is_err() {
                return Ok(());
            }
            batch = spent.try_recv().unwrap_or_default();
        }
    };
    let _ = full.send(batch);
    outcome
}
