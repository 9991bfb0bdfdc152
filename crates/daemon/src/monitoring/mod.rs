//! Metrics and alerts. Other threads only count and queue here, and never wait for either.

mod alert;
mod command;
mod exporter;
mod fleet;
mod losses;
mod metrics;
mod mutex;
mod novelty;
mod roads;
mod throttle;
mod updates;
mod wakeup;

pub use exporter::start;
pub use updates::Updates;
