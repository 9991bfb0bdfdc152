//! From where and by what method a login arrives, according to the program that lets it in.

pub mod broker;
mod console;
mod earlier;
mod local_client;
mod login;
mod method;
mod place;

pub use console::is_console;
pub use earlier::note_session;
pub use login::{evaluate, login};
pub use method::{Stage, interactive_method, is_first_method, note_secret};
pub use place::{is_ssh, place, remote_host, tty};
