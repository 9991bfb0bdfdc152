//! Everyone a policy speaks of, with the roles that they are assigned.

use std::collections::{BTreeMap, BTreeSet};

use tarbac_model::{Decision, Opinion, Policy, Question, decide};

use crate::Accounts;

/// A user, or a stand-in: `%group` for any other member of it, and `*` for anyone else.
#[derive(Clone, Debug, Default)]
pub(crate) struct Person {
    pub name: String,
    /// Only the groups that the policy names.
    pub groups: Vec<String>,
}

/// People who are alike in this are decided alike.
pub(crate) type ClassKey<'a> = (BTreeSet<&'a str>, [u64; 3], bool, Vec<String>);

/// Roles by member, so that a user's roles are found without a pass over every role.
pub(crate) struct Assignments<'a> {
    policy: &'a Policy,
    by_member: BTreeMap<String, Vec<&'a str>>,
}

/// People who are alike, and what they are assigned.
pub(crate) struct Class<'a> {
    pub people: Vec<Person>,
    pub assigned: BTreeSet<&'a str>,
    pub initial_trust: Opinion,
}

pub(crate) fn everyone(policies: &[&Policy], accounts: &Accounts) -> Vec<Person> {
    let mut groups_of: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    groups_of.entry("*".into()).or_default();
    let mut groups = BTreeSet::new();
    for policy in policies {
        for user in Accounts::users_in(policy) {
            groups_of.entry(user.into()).or_default();
        }
        let of_roles = policy.roles.values().flat_map(|role| &role.members.groups);
        groups.extend(of_roles.map(String::as_str));
        groups.extend(policy.group_entries().map(|(group, _)| group));
    }
    for group in groups {
        let stand_in = format!("%{group}");
        for member in accounts
            .members_of(group)
            .map(String::from)
            .chain([stand_in])
        {
            groups_of.entry(member).or_default().insert(group);
        }
    }
    let people = groups_of.into_iter().map(|(name, groups)| Person {
        name,
        groups: groups.into_iter().map(Into::into).collect(),
    });
    people.collect()
}

pub(crate) fn classes<'a>(policy: &'a Policy, accounts: &Accounts) -> Vec<Class<'a>> {
    let assignments = Assignments::new(policy);
    let mut alike: BTreeMap<ClassKey, Vec<Person>> = BTreeMap::new();
    for person in everyone(&[policy], accounts) {
        alike
            .entry(assignments.class_key(&person))
            .or_default()
            .push(person);
    }
    let classes = alike.into_iter().map(|((assigned, ..), people)| Class {
        initial_trust: policy.initial_trust(&people[0].name, &people[0].groups),
        assigned,
        people,
    });
    classes.collect()
}

impl Person {
    pub fn is_placeholder(&self) -> bool {
        self.name == "*" || self.name.starts_with('%')
    }

    /// The routes and static conflicts in it hold at any trust.
    pub fn decision(&self, policy: &Policy) -> Decision {
        let question = Question {
            groups: &self.groups,
            ..Question::new(&self.name, Opinion::UNKNOWN)
        };
        decide(policy, &question)
    }
}

impl<'a> Assignments<'a> {
    pub fn new(policy: &'a Policy) -> Self {
        let mut by_member: BTreeMap<String, Vec<&str>> = BTreeMap::new();
        for (name, role) in &policy.roles {
            for member in crate::words::members(&role.members) {
                by_member.entry(member).or_default().push(name);
            }
        }
        Self { policy, by_member }
    }

    pub fn of(&self, person: &Person) -> BTreeSet<&'a str> {
        let groups = person.groups.iter().map(|group| format!("%{group}"));
        let members = groups.chain([person.name.clone(), "*".into()]);
        let roles = members.filter_map(|member| self.by_member.get(&member));
        roles.flatten().copied().collect()
    }

    pub fn class_key(&self, person: &Person) -> ClassKey<'a> {
        let entry = self.policy.entry(&person.name, &person.groups);
        let initial: [f64; 3] = entry.initial_trust.into();
        let origins = entry.familiar_origins.iter().map(ToString::to_string);
        let familiar = origins.chain(entry.familiar_keys).collect();
        let exempt = self.policy.host.exempt.contains(&person.name);
        (self.of(person), initial.map(f64::to_bits), exempt, familiar)
    }
}

impl Class<'_> {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.people.iter().map(|person| person.name.as_str())
    }
}
