//! The entry for libFuzzer. The variable `PARSER` names the target.

#![no_main]

use std::sync::LazyLock;

use bunchscan_fuzz::{TARGETS, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("PARSER").unwrap_or_default();
    let found = TARGETS.iter().find(|target| target.0 == name);
    found
        .expect("PARSER should name one of the folders in seeds/")
        .1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    TARGET(bytes);
});
