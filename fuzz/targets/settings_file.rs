#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| aipwatch::fuzzing::settings_file(bytes));
