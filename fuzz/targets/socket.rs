//! A request on the daemon's socket gets a short complaint, or means the same when it is sent again.
#![no_main]

use tarbac_api::{Request, wire};

libfuzzer_sys::fuzz_target!(|line: &[u8]| {
    match wire::decode::<Request>(line) {
        Ok(request) => {
            let line = wire::encode(&request).unwrap();
            assert_eq!(line.find('\n'), Some(line.len() - 1));
            assert_eq!(wire::decode(line.as_bytes()), Ok(request));
        }
        Err(cause) => assert!(cause.to_string().len() < 256, "{cause}"),
    }
});
