#![no_main]

use std::{env, sync::LazyLock};

static TARGET: LazyLock<String> = LazyLock::new(|| env::var("FUZZ_TARGET").unwrap_or_default());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| postern::fuzz::run(&TARGET, bytes));
