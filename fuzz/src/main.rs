//! Runs the target that `DYFT_FUZZ` names. `run` builds and starts it.
#![no_main]

use std::sync::LazyLock;

use dyft_dedup::fuzzing;

static TARGET: LazyLock<fn(&[u8])> =
    LazyLock::new(|| match std::env::var("DYFT_FUZZ").as_deref() {
        Ok("tokens") => fuzzing::tokens,
        Ok("json") => fuzzing::json,
        Ok("input") => fuzzing::input,
        Ok("array") => fuzzing::array,
        Ok("document") => fuzzing::document,
        Ok("page") => fuzzing::page,
        Ok("columns") => {
            // The Parquet and Arrow crates panic on damaged files, and dyft catches that. The
            // fuzzer's own hook would abort first. A panic that gets out is still a failure.
            std::panic::set_hook(Box::new(|_| {}));
            fuzzing::columns
        }
        Ok("state") => fuzzing::state,
        _ => {
            panic!("DYFT_FUZZ must be tokens, json, array, input, document, page, columns or state")
        }
    });

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
