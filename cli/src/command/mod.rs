//! The `tandem` command. Each verb is a module with its `Args` and an `execute`; `flags` and `output` hold what
//! verbs share.

mod cores;
mod doctor;
mod examples;
mod flags;
mod output;
mod papers;
mod report;
mod rfc2544;
mod run;
mod sim;
mod sweep;
mod topo;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// A switching-fabric emulator: live on DPDK ports, or in virtual time
#[derive(Parser)]
#[command(name = "tandem", version, after_help = AFTER_HELP)]
struct Command {
    #[command(subcommand)]
    verb: Verb,
}

const AFTER_HELP: &str = "\
`tandem <COMMAND> --help` gives examples.
Exit status: 0 done, 1 failed while running, 2 bad usage or input.";

#[derive(Subcommand)]
enum Verb {
    Run(run::Args),
    Rfc2544(rfc2544::Args),
    Sim(sim::Args),
    Sweep(sweep::Args),
    Report(report::Args),
    Topo(topo::Args),
    Examples(examples::Args),
    Doctor(doctor::Args),
    Papers(papers::Args),
}

/// Does what the `tandem` command does, with this process's arguments.
pub fn command_line() -> ExitCode {
    let outcome = match Command::parse().verb {
        Verb::Run(args) => run::execute(&args),
        Verb::Rfc2544(args) => rfc2544::execute(&args),
        Verb::Sim(args) => sim::execute(&args),
        Verb::Sweep(args) => sweep::execute(&args),
        Verb::Report(args) => report::execute(&args),
        Verb::Topo(args) => topo::execute(&args),
        Verb::Examples(args) => examples::execute(&args),
        Verb::Doctor(args) => doctor::execute(&args),
        Verb::Papers(args) => papers::execute(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is_closed_pipe() => ExitCode::SUCCESS,
        Err(error) => {
            output::tell(format_args!("error: {error}"));
            ExitCode::from(error.exit_status())
        }
    }
}
