//! The names of gates, and of what they ask for.

fn permits(permissions: &str, service: &str, request: &str) -> bool {
    let text = format!("version = 1\n[roles.a]\npermissions = {{ {permissions} }}");
    tarbac_policy::from_text(&text).unwrap().roles["a"].permits(service, request)
}

#[test]
fn polkit_is_gated_under_the_name_of_its_pam_service() {
    let policy = tarbac_policy::from_text("version = 1\nhost.gate = [\"polkit\"]").unwrap();
    assert!(policy.host.gate.iter().eq(["polkit-1"]));
}

#[test]
fn run_means_login_only_for_polkit_doas_and_ksu_and_only_by_name() {
    assert!(permits(r#"polkit = ["run"]"#, "polkit-1", "login"));
    assert!(permits(r#"polkit-1 = ["login"]"#, "polkit", "run"));
    assert!(permits(r#"doas = ["run"]"#, "doas", "login"));
    assert!(permits(r#"ksu = ["run"]"#, "ksu", "login"));
    assert!(!permits(r#"sshd = ["run"]"#, "sshd", "login"));
    assert!(!permits(r#"sudo = ["login"]"#, "sudo", "run"));
    assert!(!permits(r#""*" = ["run"]"#, "doas", "login"));
}
