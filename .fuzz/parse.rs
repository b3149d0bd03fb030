//! Coverage-guided fuzzing: no bytes may make the parser, an error message or the compiler panic.
#![no_main]

use minion2smt::{CompileOptions, Encoding, Model, compile_to};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Model::from_reader("fuzz", bytes) {
        Ok(model) => {
            let mut options = CompileOptions::default();
            options.encoding = [Encoding::Int, Encoding::Bv, Encoding::Array][bytes.len() % 3];
            _ = compile_to(&model, &options, std::io::sink());
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
