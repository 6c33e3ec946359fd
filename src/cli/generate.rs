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
pub(super) struct CompletionsCommand {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

impl CompletionsCommand {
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
pub(super) struct ManCommand {
    /// The folder to write pages to
    dir: Option<PathBuf>,
}

impl ManCommand {
    pub(super) fn run(self, cli: Command) -> Result<()> {
        let Some(dir) = self.dir else {
            let page = single_page(cli).map_err(Failure::of_stdout)?;
            return std::io::stdout()
                .write_all(&page)
                .map_err(Failure::of_stdout);
        };
        std::fs::create_dir_all(&dir).cannot("write to", dir.display())?;
        clap_mangen::generate_to(cli, &dir).cannot("write to", dir.display())
    }
}

/// One page has to stand alone, so each command's sections follow under its name.
fn single_page(cli: Command) -> std::io::Result<Vec<u8>> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    let mut page = Vec::new();
    clap_mangen::Man::new(cli.clone()).render(&mut page)?;
    for command in cli.get_subcommands() {
        let man = clap_mangen::Man::new(command.clone());
        let mut sections = Vec::new();
        man.render_synopsis_section(&mut sections)?;
        man.render_description_section(&mut sections)?;
        man.render_options_section(&mut sections)?;
        let subsections = String::from_utf8_lossy(&sections).replace("\n.SH ", "\n.SS ");
        writeln!(page, ".SH \"DYFT {}\"", command.get_name().to_uppercase())?;
        page.extend_from_slice(subsections.as_bytes());
    }
    Ok(page)
}
