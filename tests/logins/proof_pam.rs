//! A proof by the host's own PAM factor.

use tarbac_testbed::Host;

use crate::proof::{Owner, POLICY, PREPARE};

const STACK: &str = "/etc/pam.d/tarbac-proof";
const KEY: &str = "3132333435363738393031323334353637383930";
const BASE32: &str = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ";

#[test]
fn pam_oath_and_google_authenticator_prove_and_a_stack_that_a_thief_could_pass_does_not() {
    let Some(host) = Host::builder().prepare(PREPARE).policy(POLICY).boot() else {
        return;
    };
    let owner = Owner::new(&host, "alice");
    host.root(&format!(
        "usermod -aG tokens alice; umask 077; mkdir /etc/factors
         echo 'HOTP alice - {KEY}' >/etc/factors/oath
         printf '{BASE32}\\n\" TOTP_AUTH\\n' | tee /etc/factors/alice ~alice/.google_authenticator
         chown alice ~alice/.google_authenticator"
    ))
    .ok();
    let hotp = |counter: u32| host.root(&format!("oathtool -c {counter} {KEY}")).ok();
    let totp = || host.root(&format!("oathtool --totp {KEY}")).ok();
    assert!(owner.home().key().open().can_sudo());

    let mut thief = owner.from(1).open();
    owner
        .sudo(&mut thief, &[&owner.password()])
        .says("cannot read")
        .fails();
    for (stack, answer, why) in [
        ("@include common-auth", owner.password(), "login password"),
        ("auth required pam_permit.so", totp(), "asks for a factor"),
        ("auth required pam_exec.so /bin/true", totp(), "for nothing"),
        (
            "auth required pam_google_authenticator.so",
            totp(),
            "user's home",
        ),
        (
            "auth required pam_google_authenticator.so secret=/home/${USER}/.google_authenticator",
            totp(),
            "alice can write",
        ),
    ] {
        host.write_file(STACK, format!("{stack}\n"));
        owner.sudo(&mut thief, &[&answer]).says(why).fails();
    }

    host.write_file(
        STACK,
        "auth required pam_oath.so usersfile=/etc/factors/oath window=2\n",
    );
    owner.sudo(&mut thief, &["000000"]).says("wrong").fails();
    owner
        .sudo(&mut owner.from(2).open(), &[&hotp(0)])
        .says("root")
        .ok();
    owner
        .from(3)
        .run(&format!("echo {} | tarbac prove", hotp(0)))
        .fails();
    owner
        .from(3)
        .run(&format!("echo {} | tarbac prove", hotp(1)))
        .ok();

    let google =
        "auth required pam_google_authenticator.so user=root secret=/etc/factors/${USER}\n";
    host.write_file(STACK, google);
    owner
        .sudo(&mut owner.from(4).open(), &["000000", &totp()])
        .says("root")
        .ok();
    assert!(!thief.can_sudo());

    host.root("tarbac enable --door").ok();
    owner.from(5).key().run("true").says("held").fails();
    let back = owner.from(5).methods("keyboard-interactive,publickey");
    back.passwords(&[&totp()]).run("id -Gn").says("ops").ok();
}
