//! ssh logins, from any address in 127/8.

use crate::{Host, Output, Session, password_of, quote};

/// A login that is about to be made. It can be made any number of times.
#[derive(Clone)]
#[must_use]
pub struct Ssh<'host> {
    host: &'host Host,
    user: String,
    origin: String,
    methods: String,
    passwords: Vec<String>,
    options: Vec<String>,
    key: &'static str,
}

impl Host {
    /// An ssh login, by the right password from 127.0.0.1 unless told otherwise.
    pub fn ssh(&self, user: &str) -> Ssh<'_> {
        Ssh::new(self, user)
    }
}

impl<'host> Ssh<'host> {
    fn new(host: &'host Host, user: &str) -> Self {
        Self {
            host,
            user: user.to_owned(),
            origin: "127.0.0.1".to_owned(),
            methods: "password".to_owned(),
            passwords: vec![password_of(user)],
            options: Vec::new(),
            key: "/opt/testbed/key",
        }
    }

    /// The address that sshd sees, such as `127.0.66.1`.
    pub fn from(mut self, address: &str) -> Self {
        address.clone_into(&mut self.origin);
        self
    }

    /// The methods to try, in order, as in `PreferredAuthentications`.
    pub fn methods(mut self, methods: &str) -> Self {
        methods.clone_into(&mut self.methods);
        self
    }

    pub fn key(self) -> Self {
        self.methods("publickey")
    }

    /// Offers a key that no account accepts, in place of the good one.
    pub fn wrong_key(mut self) -> Self {
        self.key = "/opt/testbed/wrong-key";
        self.key()
    }

    pub fn keyboard_interactive(self) -> Self {
        self.methods("keyboard-interactive")
    }

    /// What to type at each prompt of one connection, in place of the right password.
    pub fn passwords(mut self, passwords: &[&str]) -> Self {
        self.passwords = passwords.iter().map(|&text| text.to_owned()).collect();
        self
    }

    /// One more `-o` option for the client.
    pub fn option(mut self, option: &str) -> Self {
        self.options.push(format!("-o {}", quote(option)));
        self
    }

    /// Logs in and runs one command without a terminal. A refused login ends with 255.
    pub fn run(&self, command: &str) -> Output {
        self.host.root(&self.script(command))
    }

    /// The shell text of [`Ssh::run`], for a loop of one's own under [`Host::root`].
    pub fn script(&self, command: &str) -> String {
        format!("({} {})", self.client("-T"), quote(command))
    }

    /// Types `count` wrong passwords, each on a connection of its own.
    #[track_caller]
    pub fn guess(&self, count: usize) {
        let attempt = self.clone().passwords(&["a wrong guess"]).script("true");
        let all = self
            .host
            .root(&format!("for _ in $(seq {count}); do {attempt}; done"));
        let refusals = all.stderr.matches("Permission denied (").count();
        assert_eq!(refusals, count, "not every guess was refused: {all}");
    }

    /// Logs in with a terminal and stays.
    #[track_caller]
    pub fn open(&self) -> Session<'host> {
        match self.try_open() {
            Ok(session) => session,
            Err(screen) => panic!("{} cannot log in by ssh:\n{screen}", self.user),
        }
    }

    /// As [`Ssh::open`]; when the login is refused, what the terminal showed.
    pub fn try_open(&self) -> Result<Session<'host>, String> {
        Session::open(self.host, &self.user, &self.client("-tt"), &[])
    }

    fn client(&self, terminal_flag: &str) -> String {
        let passwords: Vec<String> = self.passwords.iter().map(|text| quote(text)).collect();
        format!(
            "export ANSWERS=$(mktemp -p /dev/shm) SSH_ASKPASS=/opt/testbed/askpass \
             SSH_ASKPASS_REQUIRE=force; trap 'rm -f $ANSWERS' EXIT; \
             printf '%s\\n' {passwords} >$ANSWERS; \
             ssh {terminal_flag} {options} -e none -b {origin} -i {key} -l {user} \
             -o PreferredAuthentications={methods} -o NumberOfPasswordPrompts={prompts} 127.0.0.1",
            prompts = passwords.len(),
            passwords = passwords.join(" "),
            options = self.options.join(" "),
            origin = quote(&self.origin),
            key = self.key,
            user = quote(&self.user),
            methods = quote(&self.methods),
        )
    }
}
