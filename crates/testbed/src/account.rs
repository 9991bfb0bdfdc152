//! The accounts that the harness makes.

use crate::quote;

/// The password that the harness gives `user`.
pub fn password_of(user: &str) -> String {
    format!("{user}-Correct-Horse")
}

pub(crate) fn add_user_script(name: &str) -> String {
    format!(
        r#"name={}
        useradd --create-home --shell /bin/bash "$name"
        printf '%s:%s\n' "$name" {} | chpasswd --crypt-method SHA512 --sha-rounds 1000
        install -d -o "$name" -m 700 "/home/$name/.ssh"
        install -o "$name" -m 600 /opt/testbed/key.pub "/home/$name/.ssh/authorized_keys"
        install -o "$name" -m 600 /opt/testbed/key "/home/$name/.ssh/id_ed25519"
        echo "$name ALL=(ALL:ALL) ALL" >>/etc/sudoers.d/10-users"#,
        quote(name),
        quote(&password_of(name)),
    )
}
