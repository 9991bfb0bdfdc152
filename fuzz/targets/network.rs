//! Addresses, origins and networks read back as they are printed, and hold what they should.
#![no_main]

use tarbac_model::{Network, Origin, Place};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(network) = text.parse::<Network>() {
        assert_eq!(network.to_string().parse(), Ok(network));
        if let Network::Range { first, .. } = network {
            assert!(network.contains(Place::Address(first)), "{network}");
        }
    }
    if let Ok(origin) = text.parse::<Origin>() {
        assert_eq!(origin.to_string().parse(), Ok(origin));
        assert_eq!(origin.place().origin(), origin);
    }
    let place = Place::from_remote_host(text);
    assert_ne!(place, Place::Local, "no remote host is the console");
    assert_eq!(place.to_string().parse(), Ok(place));
    if let Ok(network) = place.origin().to_string().parse::<Network>() {
        assert!(network.contains(place), "{network}");
    }
});
