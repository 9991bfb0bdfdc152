//! PAM services' names.

/// The name under which a PAM service is gated and permitted.
pub fn base_service(service: &str) -> &str {
    match service {
        "sudo-i" => "sudo",
        "su-l" => "su",
        other => other,
    }
}
