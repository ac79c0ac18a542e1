//! `ot completions`.

use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;
use ot_solve::ot_core::Status;

use crate::console;

/// The generated script offers flags for an empty word, which keeps Bash from offering files.
const FILES_IN_BASH: &str = r#"
_ot_or_files() {
    _ot "$@"
    [[ $2 == -* ]] && return
    local word words=("${COMPREPLY[@]}")
    COMPREPLY=()
    for word in "${words[@]}"; do
        [[ $word == [-\<\[]* ]] || COMPREPLY+=("$word")
    done
}
complete -F _ot_or_files -o bashdefault -o default ot
"#;

/// Print a script that lets a shell complete commands, flags and values
#[derive(Args)]
#[command(after_help = "\
Examples:
  # Bash, with the bash-completion package
  ot completions bash > ~/.local/share/bash-completion/completions/ot
  # Zsh, with ~/.zfunc on its fpath
  ot completions zsh > ~/.zfunc/_ot
  # Fish
  ot completions fish > ~/.config/fish/completions/ot.fish
  # PowerShell
  ot completions powershell >> $PROFILE
  # Elvish
  ot completions elvish >> ~/.config/elvish/rc.elv")]
pub(crate) struct Arguments {
    /// The shell to print the script for
    shell: Shell,
}

impl Arguments {
    pub(crate) fn run(&self, mut definition: Command) -> Result<Status> {
        // The generator panics if a write fails, which one to memory cannot.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut definition, "ot", &mut script);
        if self.shell == Shell::Bash {
            script.extend(FILES_IN_BASH.bytes());
        }
        console::print(&script).map(|()| Status::Completed)
    }
}
