//! From the command line to a running node, and from there to an exit code.

use std::process::ExitCode;
use std::sync::Arc;

use super::shutdown::{Deadline, Signals};
use super::{Node, NodeError, logging, rcl, responses};

/// The whole life of a node's process. `body` sets the node up and handles its events.
pub(super) fn run<E: 'static>(
    name: &str,
    body: impl AsyncFnOnce(&mut Node<E>) -> Result<(), NodeError>,
) -> ExitCode {
    logging::start(log_level());
    let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime,
        Err(cause) => return report(&NodeError::failed_to("start")(cause)).into(),
    };
    let outcome = runtime.block_on(async {
        let (signals, deadline) = (Signals::new()?, Deadline::new()?);
        let context = context()?;
        deadline.shuts_down(&context);
        let mut node = Node::new(Arc::clone(&context), name, signals).inspect_err(|_| logging::detach())?;
        let code = body(&mut node).await.map_or_else(|error| report(&error), |()| 0);
        deadline.begin(code);
        responses::flush();
        logging::detach();
        context.shut_down();
        Ok(code)
    });
    // A plan that is still under way is of no use now.
    runtime.shutdown_background();
    outcome.unwrap_or_else(|error| report(&error)).into()
}

fn report(error: &NodeError) -> u8 {
    log::error!("{error}");
    error.exit_code()
}

/// Initialises ROS from the command line.
fn context() -> Result<Arc<rcl::Context>, NodeError> {
    for file in values_of("--params-file") {
        std::fs::metadata(&file).map_err(|cause| NodeError::Arguments(format!("{file}: {cause}")))?;
    }
    rcl::Context::new(std::env::args_os()).map_err(|cause| NodeError::Arguments(explain(&cause.to_string())))
}

/// rcl's complaint, and what to do about the usual ones.
fn explain(cause: &str) -> String {
    let advice = if cause.contains("same type") {
        ". ROS cannot read a list that mixes kinds of value: write [1.0, 2.5], not [1, 2.5]"
    } else if cause.contains("Sequences") {
        ". ROS cannot read a list of lists or of mappings"
    } else if cause.contains("repeated") {
        ". A section under a namespace must not begin with a slash: write \"**\", not /**"
    } else {
        ""
    };
    format!("{cause}{advice}")
}

/// The last level given as `--log-level LEVEL` or `--log-level LOGGER:=LEVEL`.
fn log_level() -> log::LevelFilter {
    let level =
        |value: String| value.rsplit(":=").next()?.to_lowercase().replace("fatal", "error").parse().ok();
    let ours = |value: &String| !value.contains(":=") || value.contains("stgcs");
    values_of("--log-level")
        .into_iter()
        .filter(ours)
        .filter_map(level)
        .next_back()
        .unwrap_or(log::LevelFilter::Info)
}

/// The argument after each use of `flag`.
fn values_of(flag: &str) -> Vec<String> {
    let arguments: Vec<_> = std::env::args_os().map(|text| text.to_string_lossy().into_owned()).collect();
    arguments.windows(2).filter(|pair| pair[0] == flag).map(|pair| pair[1].clone()).collect()
}
