//! Merges the files into one policy, and checks what spans them.

use std::path::Path;

use tarbac_model::{
    InvalidPolicy, Mode, Policy, PolicyParts, Semantics, Separation, SeparationKind,
};
use toml::de::{DeTable, DeValue};

use crate::members::Addition;
use crate::node::{Lines, Node};
use crate::{
    Error, Item, Location, Locations, MAX_ROLES, MAX_RULES, PolicyFile, VERSION, instant, nearest,
    role, settings, size, user,
};

const KEYS: &[&str] = &[
    "version",
    "host",
    "trust",
    "users",
    "roles",
    "members",
    "separation",
    "fleet",
    "monitoring",
    "proof",
];
const HOST_KEYS: &[&str] = &[
    "mode",
    "enforce_until",
    "gate",
    "exempt",
    "semantics",
    "familiar_origins",
];

struct Draft {
    parts: PolicyParts,
    locations: Locations,
    /// Roles named by other roles and by rules. A later file may still define them.
    mentions: Vec<(String, Location)>,
    additions: Vec<Addition>,
}

/// The policy that these files make. The first is the main one.
pub fn from_files(files: &[PolicyFile]) -> Result<(Policy, Locations), Error> {
    let no_files = || Error::of_file(Path::new("policy.toml"), "there is no such file");
    let mut draft = Draft {
        parts: PolicyParts::default(),
        locations: Locations::new(&files.first().ok_or_else(no_files)?.path),
        mentions: Vec::new(),
        additions: Vec::new(),
    };
    size::check(files)?;
    for (index, file) in files.iter().enumerate() {
        draft.add_file(file, index == 0)?;
    }
    draft.finish()
}

impl Draft {
    fn add_file(&mut self, file: &PolicyFile, is_main: bool) -> Result<(), Error> {
        let text = file.text.trim_start_matches('\u{feff}');
        let lines = Lines::new(&file.path, text);
        if text.trim().is_empty() {
            let message =
                format_args!("the file is empty; the least it can say is version = {VERSION}");
            return Err(Error::at(lines.locate(0), message));
        }
        let table = DeTable::parse(text).map_err(|error| syntax_error(&error, text, &lines))?;
        let top = Node {
            lines: &lines,
            key: "the top level",
            offset: 0,
            value: &DeValue::Table(table.into_inner()),
        };
        // First, because a newer format explains any key that is unknown.
        let version = top.entries()?.into_iter().find(|e| e.key == "version");
        version.map(check_version).transpose()?;
        let fields = top.fields(KEYS)?;
        if is_main && version.is_none() {
            return Err(top.error(format_args!("the file must begin with version = {VERSION}")));
        }
        for (key, node) in fields {
            match key {
                "host" => self.add_host(node)?,
                "fleet" => {
                    self.locations.define(Item::Fleet, node.location())?;
                    let host = &mut self.parts.host;
                    host.fleet = Some(crate::fleet::read(node, &mut host.proof_peers)?);
                }
                "monitoring" => {
                    self.locations.define(Item::Monitoring, node.location())?;
                    self.parts.host.monitoring = Some(crate::monitoring::read(node)?);
                }
                "proof" => {
                    self.locations.define(Item::Proof, node.location())?;
                    self.parts.host.proof = Some(crate::proof::read(node)?);
                }
                "trust" => settings::read(node, &mut self.parts.trust, &mut self.locations)?,
                "users" => (node.entries()?.into_iter()).try_for_each(|n| self.add_user(n))?,
                "roles" => (node.entries()?.into_iter()).try_for_each(|n| self.add_role(n))?,
                "members" => {
                    for table in node.tables(key)? {
                        (self.additions).push(Addition::read(table, &mut self.mentions)?);
                    }
                }
                "separation" => {
                    (node.tables(key)?.into_iter()).try_for_each(|n| self.add_rule(n))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_host(&mut self, table: Node) -> Result<(), Error> {
        const MODES: &[(&str, Mode)] = &[
            ("permissive", Mode::Permissive),
            ("enforcing", Mode::Enforcing),
        ];
        const SEMANTICS: &[(&str, Semantics)] =
            &[("guarded", Semantics::Guarded), ("paper", Semantics::Paper)];
        let host = &mut self.parts.host;
        for (key, node) in table.fields(HOST_KEYS)? {
            self.locations.define(Item::Host(key), node.location())?;
            match key {
                "mode" => host.mode = node.choice(MODES)?,
                "enforce_until" => host.enforce_until = Some(instant::read(node)?),
                "gate" => host.gate = node.list(gate)?,
                "exempt" => host.exempt = node.list(Node::plain_name)?,
                "semantics" => host.semantics = node.choice(SEMANTICS)?,
                _ => host.familiar_origins = node.list(Node::network)?,
            }
        }
        Ok(())
    }

    fn add_user(&mut self, table: Node) -> Result<(), Error> {
        let name = user::name(table)?;
        (self.locations).define(Item::User(name.clone()), table.location())?;
        self.parts.users.insert(name, user::read(table)?);
        Ok(())
    }

    fn add_role(&mut self, table: Node) -> Result<(), Error> {
        if self.parts.roles.len() >= MAX_ROLES {
            return Err(table.error(format_args!("more than the limit of {MAX_ROLES} roles")));
        }
        let name = table.checked_plain_name(table.key)?;
        (self.locations).define(Item::Role(name.clone()), table.location())?;
        let role = role::read(table, &mut self.locations, &mut self.mentions)?;
        self.parts.roles.insert(name, role);
        Ok(())
    }

    fn add_rule(&mut self, table: Node) -> Result<(), Error> {
        use SeparationKind::{Session, Static, User};
        if self.parts.separations.len() >= MAX_RULES {
            return Err(table.error(format_args!("more than the limit of {MAX_RULES} rules")));
        }
        let fields = table.fields(&["name", "kind", "scope", "roles"])?;
        let field = |key: &str| fields.iter().find(|(k, _)| *k == key).map(|(_, n)| *n);
        let required = |key| {
            field(key).ok_or_else(|| table.error(format_args!("this separation rule has no {key}")))
        };
        let name = required("name")?.name()?;
        (self.locations).define(Item::Rule(name.clone()), required("name")?.location())?;
        let kind = required("kind")?.choice(&[("static", Static), ("dynamic", Session)])?;
        let kind = match (kind, field("scope")) {
            (kind, None) => kind,
            (Static, Some(scope)) => return Err(scope.invalid("only a dynamic rule has one")),
            (_, Some(scope)) => scope.choice(&[("session", Session), ("user", User)])?,
        };
        let listed = required("roles")?;
        if listed.value.as_table().is_none_or(|roles| roles.len() < 2) {
            return Err(listed.invalid(
                "expected two or more roles with their sensitivities, such as { payer = 0.6, auditor = 0.6 }",
            ));
        }
        let mut rule = Separation {
            name,
            kind,
            roles: Default::default(),
        };
        for entry in listed.entries()? {
            let role = entry.checked_name(entry.key)?;
            self.mentions.push((role.clone(), entry.location()));
            rule.roles.insert(role, entry.opinion()?);
        }
        self.parts.separations.push(rule);
        Ok(())
    }

    fn finish(mut self) -> Result<(Policy, Locations), Error> {
        for addition in self.additions {
            addition.apply(&mut self.parts.roles, &mut self.locations);
        }
        let roles = &self.parts.roles;
        if let Some((role, at)) = (self.mentions.into_iter()).find(|(r, _)| !roles.contains_key(r))
        {
            let hint = nearest(&role, roles.keys().map(String::as_str))
                .map(|known| format!("; the nearest known role is {known:?}"));
            let hint = hint.unwrap_or_default();
            return Err(Error::at(at, format_args!("unknown role {role:?}{hint}")));
        }
        if self.parts.host.proof.is_none()
            && let Some((name, _)) = roles.iter().find(|(_, role)| role.proof_within.is_some())
        {
            let at = (self.locations).of(&Item::RoleKey(name.clone(), "proof_within"));
            return Err(Error::at(
                at,
                "proof_within: nobody can prove without a [proof] table",
            ));
        }
        let policy = Policy::new(self.parts).map_err(|error| {
            let role = match &error {
                InvalidPolicy::UnknownJunior { role, .. } | InvalidPolicy::TooDeep { role } => {
                    role.clone()
                }
                InvalidPolicy::Cycle(roles) => roles.first().cloned().unwrap_or_default(),
            };
            Error::at(self.locations.of(&Item::RoleKey(role, "inherits")), error)
        })?;
        Ok((policy, self.locations))
    }
}

fn check_version(node: Node) -> Result<(), Error> {
    match node.integer()? {
        VERSION => Ok(()),
        newer if newer > VERSION => Err(node.error(format_args!(
            "version {newer} is newer than this tarbac, which reads version {VERSION}"
        ))),
        _ => Err(node.expected(&VERSION.to_string())),
    }
}

fn syntax_error(error: &toml::de::Error, text: &str, lines: &Lines) -> Error {
    let span = error.span().unwrap_or_default();
    let location = lines.locate(span.start.min(text.trim_end().len()));
    let message = error.message();
    match text
        .get(span)
        .filter(|found| (1..=64).contains(&found.len()))
    {
        Some(found) => Error::at(location, format_args!("{message} (at {found:?})")),
        None => Error::at(location, message),
    }
}

/// Under the name of its PAM service, which is what `enable` and `doctor` look for.
fn gate(node: Node) -> Result<String, Error> {
    let name = node.plain_name()?;
    Ok(if name == "polkit" {
        "polkit-1".into()
    } else {
        name
    })
}
