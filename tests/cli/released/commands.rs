//! Released flags and config keys are taken, and give the released results and output fields.

use std::collections::BTreeSet;

use super::{Options, release, sandbox_with_inputs};

/// The options as a config file. JSON's strings, numbers and arrays are TOML's too.
fn as_config(options: &Options, word_separator: &str) -> String {
    let mut config = String::new();
    for (name, value) in options {
        config += &format!("{} = {value}\n", name.replace('-', word_separator));
    }
    config
}

#[test]
fn flags_give_the_released_results() {
    for case in release().commands {
        case.run_with_flags(&sandbox_with_inputs());
    }
}

#[test]
fn config_keys_give_the_released_results() {
    for case in release().commands {
        for word_separator in ["-", "_"] {
            let sandbox = sandbox_with_inputs();
            sandbox.write("config.toml", as_config(&case.options, word_separator));
            let run = sandbox.run(&format!("{} --config config.toml", case.arguments));
            case.check(&sandbox, run);
        }
    }
}

#[cfg(feature = "server")]
#[test]
fn the_daemon_starts_with_the_released_flags_and_config_keys() {
    for mut options in release().daemons {
        options.insert("listen".into(), "127.0.0.1:0".into());
        for given in [super::as_flags(&options), "--config config.toml".into()] {
            let sandbox = sandbox_with_inputs();
            sandbox.write("config.toml", as_config(&options, "-"));
            let mut command = sandbox.command(&format!("serve {given}"));
            // The address is logged at this level, also under --quiet.
            command.env("DYFT_LOG", "info");
            let daemon = crate::support::Daemon::spawn(command);
            assert_eq!(daemon.get("/healthz").status, 200, "{given}");
        }
    }
}

/// An option that no case used could be removed without a test failing.
#[test]
fn the_cases_use_every_released_option() {
    let release = release();
    for (command, names) in &release.options {
        let mut used = BTreeSet::new();
        for case in &release.commands {
            if case.arguments.starts_with(command) {
                used.extend(case.options.keys());
            }
        }
        if command == "serve" {
            used.extend(release.daemons.iter().flat_map(Options::keys));
        }
        let unused: Vec<_> = names.iter().filter(|name| !used.contains(name)).collect();
        assert!(!names.is_empty(), "no options were recorded for {command}");
        assert!(unused.is_empty(), "{command}: {unused:?}");
    }
}
