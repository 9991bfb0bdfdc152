//! Metrics and alerts. Other threads only count and queue here, and never wait for either.

mod alert;
mod command;
mod fleet;
mod losses;
mod metrics;

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use tarbac_host::State;
use tarbac_host::spool::AccountEvent;
use tarbac_model::trust::{Account, Fact};
use tarbac_model::{Mode, Policy};
use tarbac_store::{Database, Result};

use crate::Daemon;
use crate::lifecycle::spawn;
use crate::log::Trouble;
use alert::Alert;
use metrics::{Counter, Exposition};

const LONGEST_PAUSE: Duration = Duration::from_secs(15);
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

static HAS_NEWS: Mutex<bool> = Mutex::new(false);
static BELL: Condvar = Condvar::new();

/// What a batch of events amounts to. It is told only once the batch is committed.
#[derive(Default)]
pub struct News {
    counts: Vec<(&'static Counter, Vec<String>)>,
    alerts: Vec<Alert>,
}

pub fn start(daemon: &Daemon) -> std::io::Result<()> {
    for _ in 0..command::AT_ONCE {
        spawn("alert", daemon, |_| command::serve())?;
    }
    spawn("monitor", daemon, watch)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn ring() {
    *lock(&HAS_NEWS) = true;
    BELL.notify_one();
}

impl News {
    /// Takes one account's events, before they are added to the database.
    pub fn hear<'a>(
        &mut self,
        database: &Database,
        policy: &Policy,
        events: impl Iterator<Item = &'a AccountEvent>,
    ) -> Result<()> {
        let mut events = events.peekable();
        let Some(&AccountEvent { user, uid, .. }) =
            (events.peek()).filter(|_| policy.host.monitoring.is_some())
        else {
            return Ok(());
        };
        let record = database.account(user)?.filter(|record| record.uid == *uid);
        let mut account = record.map_or_else(Account::default, |record| record.account);
        for AccountEvent { event, .. } in events {
            let found = account.apply_and_assess(event, &policy.profile(user));
            match (&event.fact, found) {
                (Fact::Login(login), Some(found)) => {
                    let suspect = if found.is_suspect() { "yes" } else { "no" };
                    self.count(&metrics::LOGINS, &[suspect]);
                    for role in &login.withheld {
                        self.count(&metrics::WITHHELD, &[role]);
                    }
                    if found.is_suspect() {
                        let details = alert::suspect_login(login, &found);
                        (self.alerts).extend(Alert::new(&policy.host, event.time, user, details));
                    }
                }
                (Fact::Roles(roles), _) => {
                    for role in &roles.lost {
                        self.count(&metrics::LOST, &[role]);
                        let details = alert::role_lost(role, roles.place, &roles.reason, true);
                        (self.alerts).extend(Alert::new(&policy.host, event.time, user, details));
                    }
                }
                (Fact::Gate(gate), _) => {
                    let result = match (&gate.refusal, gate.enforcing) {
                        (None, _) => "allowed",
                        (Some(_), true) => "refused",
                        (Some(_), false) => "would-refuse",
                    };
                    self.count(&metrics::GATES, &[&gate.service, result]);
                }
                (Fact::Failure { .. }, _) => self.count(&metrics::FAILURES, &[]),
                _ => {}
            }
        }
        Ok(())
    }

    fn count(&mut self, counter: &'static Counter, labels: &[&str]) {
        let labels = labels.iter().map(|&label| label.to_owned());
        self.counts.push((counter, labels.collect()));
    }

    pub fn tell(self) {
        for (counter, labels) in self.counts {
            counter.add(labels);
        }
        self.alerts.into_iter().for_each(command::queue);
        ring();
    }
}

fn watch(daemon: &Daemon) {
    let (mut losses, mut trouble) = (losses::Watch::default(), Trouble::default());
    let mut file = metrics::File::default();
    loop {
        let began = Instant::now();
        if let Ok(state) = State::open(&daemon.paths).map(Arc::new)
            && let Some(monitoring) = &state.policy.host().monitoring
        {
            losses.round(&state);
            if let Some(path) = &monitoring.metrics_file {
                match file.keep(path, exposition(&state), state.now) {
                    Ok(()) => drop(trouble.clear()),
                    Err(cause) => trouble.note(&format!("cannot write {}", path.display()), cause),
                }
            }
        }
        // A round looks at every session, and a busy host must not spend a core on that.
        let pause = (began.elapsed() * 10).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        let ended = Instant::now();
        // The wait for news comes first, so that an idle host wakes once for a round and not twice.
        drop(BELL.wait_timeout_while(lock(&HAS_NEWS), LONGEST_PAUSE, |has_news| !*has_news));
        thread::sleep(pause.saturating_sub(ended.elapsed()));
        *lock(&HAS_NEWS) = false;
    }
}

/// A new gauge takes one more line here.
fn exposition(state: &State) -> Exposition {
    let mut page = Exposition::of_counters();
    page.gauge(
        "tarbac_enforcing",
        "1 when enforcing, 0 when permissive.",
        u8::from(state.policy.host().mode == Mode::Enforcing),
    );
    page.gauge(
        "tarbac_policy_broken",
        "1 while the last good policy stands in for the files.",
        u8::from(state.policy.broken.is_some()),
    );
    fleet::describe(state, &mut page);
    if let Ok(sessions) = state.sessions().all() {
        let suspect = sessions.iter().filter(|s| s.facts.suspect.is_some());
        page.gauge("tarbac_sessions", "Open sessions.", sessions.len());
        page.gauge(
            "tarbac_suspect_sessions",
            "Open sessions that began with a suspect login.",
            suspect.count(),
        );
    }
    page
}
