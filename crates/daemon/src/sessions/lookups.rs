//! Work that asks NSS about a user, done so that a directory that hangs holds up only that user.

use std::collections::HashMap;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use tarbac_host::{Error, Result};

const TIMEOUT: Duration = Duration::from_millis(500);
/// Answers that came too late stand in, so that a slow directory still counts. This outlasts a
/// tick in which thousands of sessions each time out.
const LATE_ANSWERS_LAST: Duration = Duration::from_secs(3600);
/// Each is a thread that cannot be taken back.
const MOST_OVERDUE: usize = 128;
const MOST_OVERDUE_FOR_ONE_USER: usize = 8;

/// A uid, and what is asked about it.
pub type Question = (u32, String);
type Lookup = Box<dyn FnOnce() + Send>;

pub struct Lookups<T> {
    worker: Option<Sender<Lookup>>,
    overdue: HashMap<Question, Receiver<Result<T>>>,
    late: HashMap<Question, Late<T>>,
}

struct Late<T> {
    came: Instant,
    outcome: Result<T>,
    /// The one before it said the same. Whoever asks twice to be sure would get this one twice.
    is_confirmed: bool,
}

impl<T> Default for Lookups<T> {
    fn default() -> Self {
        Self {
            worker: None,
            overdue: HashMap::new(),
            late: HashMap::new(),
        }
    }
}

impl<T: Clone + PartialEq + Send + 'static> Lookups<T> {
    pub fn run(
        &mut self,
        question: Question,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.collect();
        if self.has_room_for(&question) {
            let worker = self.worker.take().map_or_else(new_worker, Ok)?;
            let (reply, answer) = mpsc::channel();
            let _ = worker.send(Box::new(move || drop(reply.send(work()))));
            if let Ok(outcome) = answer.recv_timeout(TIMEOUT) {
                self.worker = Some(worker);
                self.late.remove(&question);
                return outcome;
            }
            self.overdue.insert(question.clone(), answer);
        }
        let hangs = || {
            Error::new(format!(
                "NSS or the disk does not answer for uid {}",
                question.0
            ))
        };
        let late = self.late.get(&question).filter(|late| late.is_confirmed);
        late.map_or_else(|| Err(hangs()), |late| late.outcome.clone())
    }

    fn collect(&mut self) {
        (self.late).retain(|_, late| late.came.elapsed() < LATE_ANSWERS_LAST);
        self.overdue
            .retain(|question, answer| match answer.try_recv() {
                Ok(outcome) => {
                    let before = self.late.get(question);
                    let late = Late {
                        came: Instant::now(),
                        is_confirmed: before.is_some_and(|before| before.outcome == outcome),
                        outcome,
                    };
                    self.late.insert(question.clone(), late);
                    false
                }
                Err(why) => why == TryRecvError::Empty,
            });
    }

    fn has_room_for(&self, question: &Question) -> bool {
        let of_this_user = self.overdue.keys().filter(|(uid, _)| *uid == question.0);
        !self.overdue.contains_key(question)
            && self.overdue.len() < MOST_OVERDUE
            && of_this_user.count() < MOST_OVERDUE_FOR_ONE_USER
    }
}

fn new_worker() -> Result<Sender<Lookup>> {
    let (worker, lookups) = mpsc::channel::<Lookup>();
    let serve = move || lookups.into_iter().for_each(|lookup| lookup());
    (thread::Builder::new().name("lookup".into()).spawn(serve))
        .map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
    Ok(worker)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Asks a directory that gives `answer` only after the asker has given up.
    fn ask_slowly(lookups: &mut Lookups<u32>, answer: u32) -> Option<u32> {
        let (release, released) = mpsc::channel::<()>();
        let work = move || Ok(released.recv().map_or(answer, |()| answer));
        let outcome = lookups.run((1000, String::new()), work);
        drop(release);
        while !lookups.overdue.is_empty() {
            thread::yield_now();
            lookups.collect();
        }
        outcome.ok()
    }

    #[test]
    fn a_late_answer_stands_in_once_a_second_one_agrees() {
        let mut lookups = Lookups::default();
        let heard = [1, 2, 2, 3, 3].map(|answer| ask_slowly(&mut lookups, answer));
        assert_eq!(heard, [None, None, None, Some(2), None]);
    }
}
