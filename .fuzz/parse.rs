//! Coverage-guided fuzzing: no bytes may make the parser, an error message, the compiler or the checker of
//! certificates panic. What follows the first zero byte are the steps of a certificate.
#![no_main]

use std::ops::ControlFlow;
use std::time::Duration;

use minion2smt::{CompileOptions, Encoding, Model, VerifyOptions, compile_to, verify};
use sha2::{Digest, Sha256};

fn check_steps(model: &Model, text: &[u8], steps: &[u8]) {
    let digest: String = Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect();
    let certificate = [format!("minion2smt certificate 1\nmodel {digest}\n").as_bytes(), steps].concat();
    let mut options = VerifyOptions::default();
    options.timeout = Some(Duration::from_secs(1));
    _ = verify(model, &certificate[..], &options, |_| ControlFlow::Continue(()));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, steps) = bytes.split_at(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
    match Model::from_reader("fuzz", text) {
        Ok(model) => {
            let mut options = CompileOptions::default();
            options.encoding = [Encoding::Int, Encoding::Bv, Encoding::Array][bytes.len() % 3];
            _ = compile_to(&model, &options, std::io::sink());
            check_steps(&model, text, steps.get(1..).unwrap_or_default());
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
