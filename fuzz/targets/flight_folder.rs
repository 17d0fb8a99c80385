#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| aipwatch::fuzzing::flight_folder(bytes));
