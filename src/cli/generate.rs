//! `dyft completions` and `dyft man`.

use std::io::Write;
use std::path::PathBuf;

use clap::Command;

use crate::failure::{Context, Failure, Result};

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dyft completions bash > ~/.local/share/bash-completion/completions/dyft"
)]
pub(super) struct Completions {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn run(self, mut cli: Command) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "dyft", &mut script);
        std::io::stdout()
            .write_all(&script)
            .map_err(Failure::of_stdout)
    }
}

/// Print the man page, or write a page for each command
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dyft man | man -l -\n  dyft man ~/.local/share/man/man1")]
pub(super) struct Man {
    /// The folder to write pages to
    dir: Option<PathBuf>,
}

impl Man {
    pub(super) fn run(self, cli: Command) -> Result<()> {
        if let Some(dir) = self.dir {
            let written =
                std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(cli, &dir));
            return written.cannot("write to", dir.display());
        }
        let mut cli = cli.disable_help_subcommand(true);
        cli.build();
        let mut page = Vec::new();
        clap_mangen::Man::new(cli.clone())
            .render(&mut page)
            .map_err(Failure::of_stdout)?;
        // One page has to stand alone, so each command's options follow under its name.
        for command in cli.get_subcommands() {
            let mut part = Vec::new();
            let man = clap_mangen::Man::new(command.clone());
            (man.render_synopsis_section(&mut part))
                .and_then(|()| man.render_description_section(&mut part))
                .and_then(|()| man.render_options_section(&mut part))
                .map_err(Failure::of_stdout)?;
            page.extend(format!(".SH \"DYFT {}\"\n", command.get_name().to_uppercase()).bytes());
            page.extend(
                String::from_utf8_lossy(&part)
                    .replace("\n.SH ", "\n.SS ")
                    .bytes(),
            );
        }
        std::io::stdout()
            .write_all(&page)
            .map_err(Failure::of_stdout)
    }
}
