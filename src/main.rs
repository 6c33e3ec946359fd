//! The `dyft` command.

fn main() -> std::process::ExitCode {
    dyft_dedup::run_command(std::env::args_os()).into()
}
