//! The rules of docs/trust.md, each over many seeded histories.

mod evaluation;
mod guessing;
mod learning;
mod mishaps;
mod misuse;
mod origins;
mod robustness;
mod typos;
mod words;
mod world;
