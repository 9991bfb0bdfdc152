//! The largest and newest policy that this release reads.

/// The newest format that this release reads.
pub const VERSION: i64 = 1;

/// Of all files together.
pub const MAX_BYTES: usize = 16 << 20;
pub const MAX_FILES: usize = 1_000;
/// Of all files together. Each costs the parser a kilobyte, however few bytes make it.
pub const MAX_TABLES: usize = 400_000;
/// Lines and list items, of all files together.
pub const MAX_ITEMS: usize = 2_000_000;
pub const MAX_ROLES: usize = 10_000;
pub const MAX_RULES: usize = 10_000;
/// In one role.
pub const MAX_CLAUSES: usize = 100;
pub const MAX_NAME_BYTES: usize = 256;
