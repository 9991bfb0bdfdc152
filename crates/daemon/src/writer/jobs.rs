//! How other threads, and signals, reach the writer.

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use tarbac_store::{Error, Result};

use super::state::Writer;

const WAITING_JOBS: usize = 16;
const RETRY_AFTER: Duration = Duration::from_secs(5);

type Job = Box<dyn FnOnce(&mut Writer) + Send>;

#[derive(Clone)]
pub struct Handle {
    jobs: SyncSender<Job>,
    waker: Arc<UnixStream>,
}

pub struct JobQueue {
    jobs: Receiver<Job>,
    wakeups: UnixStream,
    stop: Arc<AtomicBool>,
}

impl JobQueue {
    pub fn new() -> io::Result<(Self, Handle)> {
        let (waker, wakeups) = UnixStream::pair()?;
        waker.set_nonblocking(true)?;
        wakeups.set_nonblocking(true)?;
        let stop = Arc::default();
        for signal in [SIGTERM, SIGINT] {
            signal_hook::flag::register(signal, Arc::clone(&stop))?;
        }
        // The last two are caught only so that they do not kill.
        for signal in [SIGTERM, SIGINT, SIGHUP, SIGXFSZ] {
            signal_hook::low_level::pipe::register(signal, waker.try_clone()?)?;
        }
        let (sender, jobs) = mpsc::sync_channel(WAITING_JOBS);
        let handle = Handle {
            jobs: sender,
            waker: Arc::new(waker),
        };
        Ok((
            Self {
                jobs,
                wakeups,
                stop,
            },
            handle,
        ))
    }

    pub fn take(&self) -> Vec<Job> {
        while (&self.wakeups)
            .read(&mut [0; 64])
            .is_ok_and(|bytes| bytes > 0)
        {}
        if self.is_told_to_stop() {
            // The signal's wake-up has just been read, and the writer must not go to sleep.
            let _ = self.wakeups.shutdown(std::net::Shutdown::Read);
        }
        self.jobs.try_iter().collect()
    }

    pub fn is_told_to_stop(&self) -> bool {
        self.stop.load(Ordering::SeqCst)
    }
}

impl AsFd for JobQueue {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.wakeups.as_fd()
    }
}

impl Handle {
    /// Has the writer do `job`, and waits for it.
    pub fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Writer) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = mpsc::channel();
        let job = Box::new(move |writer: &mut Writer| drop(reply.send(job(writer))));
        if self.jobs.send(job).is_ok() {
            self.wake();
        }
        (answer.recv()).unwrap_or_else(|_| Err(Error::Other("tarbacd is stopping".into())))
    }

    /// As [`Handle::call`], again and again until the disk allows it.
    pub fn call_until_ok<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Writer) -> Result<T> + Clone + Send + 'static,
    ) -> T {
        loop {
            match self.call(job.clone()) {
                Ok(value) => return value,
                Err(_) => std::thread::sleep(RETRY_AFTER),
            }
        }
    }

    /// Never waits: a writer that is far behind does not get it.
    pub fn try_send(&self, job: fn(&mut Writer)) {
        if self.jobs.try_send(Box::new(job)).is_ok() {
            self.wake();
        }
    }

    fn wake(&self) {
        let _ = (&*self.waker).write(&[1]);
    }
}
