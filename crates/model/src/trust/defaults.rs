//! What stored values leave out.

/// For the fields that a snapshot or the compiled policy leaves out.
pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
