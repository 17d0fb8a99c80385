//! `aipwatch manual`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use crate::formats::{OutputFile, Overwrite, Signature, write_bytes};

#[derive(clap::Args)]
pub struct Args {
    /// The `share` folder to fill, such as ~/.local/share or /usr/local/share
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
}

/// Where each shell looks, under a `share` folder. PowerShell looks nowhere; a profile has to name the file.
const COMPLETIONS: [(Shell, &str, &str); 4] = [
    (Shell::Bash, "bash-completion/completions", "aipwatch"),
    (Shell::Zsh, "zsh/site-functions", "_aipwatch"),
    (Shell::Fish, "fish/vendor_completions.d", "aipwatch.fish"),
    (Shell::PowerShell, "powershell", "aipwatch.ps1"),
];

const MAN_PAGE: Signature = Signature::Holds(&["\n.TH ", "aipwatch"]);
const COMPLETION: Signature = Signature::Holds(&["aipwatch", "detectability", "threads"]);

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // The pages go by way of a scratch folder, since only their generator knows their names.
    let (scratch, mut files) = (tempfile::tempdir().context("no temporary folder")?, Vec::new());
    clap_mangen::generate_to(super::Cli::command(), &scratch)?;
    for page in fs::read_dir(&scratch)? {
        let page = page?;
        files.push((
            OutputFile::new(args.out.join("man/man1").join(page.file_name()), MAN_PAGE),
            fs::read(page.path())?,
        ));
    }
    for (shell, place, name) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut super::Cli::command(), "aipwatch", &mut script);
        files.push((OutputFile::new(args.out.join(place).join(name), COMPLETION), script));
    }
    args.overwrite.check(files.iter().map(|(file, _)| file.clone()))?;
    for (OutputFile { path, .. }, content) in files {
        let made = path.parent().map(fs::create_dir_all).transpose();
        made.with_context(|| format!("cannot write in {}", args.out.display()))?;
        write_bytes(&path, content)?;
    }
    eprintln!(
        "Wrote the man pages and the completions for bash, zsh, fish and PowerShell under {}",
        args.out.display()
    );
    Ok(ExitCode::SUCCESS)
}
