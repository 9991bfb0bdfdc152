//! Bounds on input, far above real use.

/// A longer line is skipped and counted as unrecognised.
pub const LINE_BYTES: usize = 256 << 10;
/// A source is refused after this many bytes in a row that hold no log line.
pub const JUNK_BYTES: u64 = 64 << 20;
/// The default for [`crate::Options::max_decompressed`].
pub const DECOMPRESSED_BYTES: u64 = 4 << 30;
/// One line stands for at most this many attempts.
pub const REPEATS: u32 = 1000;
/// Longer names are cut.
pub const NAME_BYTES: usize = 256;
/// A longer ID of a certificate is cut, as the module cuts it.
pub const CERTIFICATE_ID_BYTES: usize = 256;
/// Records held back, in any one place, to put them in order or find their duplicates.
pub(crate) const HELD_RECORDS: usize = 20_000;
/// The year 3000: a later time in a journal or a binary file is damage.
pub(crate) const LAST_TIME: i64 = 32_503_680_000;
