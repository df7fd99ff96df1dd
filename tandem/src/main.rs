//! The `tandem` command.

fn main() -> std::process::ExitCode {
    tandem::command_line()
}
