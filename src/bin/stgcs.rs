//! The `stgcs` command.

fn main() -> std::process::ExitCode {
    stgcs_planner::run_command()
}
