//! Fold a batch, do other threads' jobs, sleep until there is more.

use std::os::fd::AsFd;
use std::thread;
use std::time::Instant;

use super::jobs::JobQueue;
use super::state::Writer;
use crate::log;

/// Returns at a signal to stop, after one last batch.
pub fn run(mut writer: Writer, queue: &JobQueue) -> anyhow::Result<()> {
    loop {
        let began = Instant::now();
        let is_healthy = writer.step()?;
        let jobs = queue.take();
        if jobs.is_empty() {
            thread::sleep(writer.batch_interval().saturating_sub(began.elapsed()));
        }
        for job in jobs {
            job(&mut writer);
        }
        writer.wait(is_healthy, queue.as_fd());
        if queue.is_told_to_stop() {
            break;
        }
    }
    writer.prepare_to_stop();
    writer.step()?;
    writer.close();
    log::info("stopped");
    Ok(())
}
