//! From where and by what method a login arrives, according to the program that lets it in.

mod local_client;
mod login;
mod method;
mod place;

pub use login::{evaluate, login};
pub use method::{Stage, interactive_method, is_first_method};
pub use place::{is_console, is_ssh, place, remote_host, tty};
