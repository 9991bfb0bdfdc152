//! PAM services' names, and what their gates ask for.

/// The services through which someone who is logged in becomes root.
pub const ESCALATING_SERVICES: [&str; 5] = ["sudo", "su", "polkit-1", "doas", "ksu"];

/// The name under which a PAM service is gated and permitted.
pub fn base_service(service: &str) -> &str {
    match service {
        "sudo-i" => "sudo",
        "su-l" => "su",
        "polkit" => "polkit-1",
        other => other,
    }
}

/// polkit, doas and ksu ask for `login`, as any service does. `run` means the same there.
pub(crate) fn synonym(service: &str, request: &str) -> Option<&'static str> {
    match (base_service(service), request) {
        ("polkit-1" | "doas" | "ksu", "login") => Some("run"),
        ("polkit-1" | "doas" | "ksu", "run") => Some("login"),
        _ => None,
    }
}
