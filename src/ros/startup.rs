//! From the command line to a running node, and from there to an exit code.

use std::panic;
use std::process::ExitCode;

use super::{Node, NodeError, logging};

/// The whole life of a node's process. `body` sets the node up and handles its events.
pub(super) fn run<E: 'static>(
    name: &str,
    body: impl AsyncFnOnce(&mut Node<E>) -> Result<(), NodeError>,
) -> ExitCode {
    logging::start(log_level());
    let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime,
        Err(cause) => return report(&NodeError::failed_to("start")(cause)),
    };
    let code = runtime.block_on(async {
        let mut node = match Node::new(name) {
            Ok(node) => node,
            Err(error) => return report(&error),
        };
        let code = body(&mut node).await.map_or_else(|error| report(&error), |()| ExitCode::SUCCESS);
        node.close().await;
        code
    });
    // A plan that is still under way is of no use now.
    runtime.shutdown_background();
    code
}

fn report(error: &NodeError) -> ExitCode {
    log::error!("{error}");
    ExitCode::from(error.exit_code())
}

/// Initialises ROS from the command line, and makes the node.
pub(super) fn create_node(name: &str) -> Result<r2r::Node, NodeError> {
    for file in values_of("--params-file") {
        std::fs::metadata(&file).map_err(|cause| NodeError::Arguments(format!("{file}: {cause}")))?;
    }
    // r2r panics at whatever rcl refuses.
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let context = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    let context = context
        .map_err(|panic| {
            NodeError::Arguments(explain(panic.downcast_ref::<String>().map_or("", |text| text)))
        })?
        .map_err(NodeError::failed_to("initialise ROS"))?;
    let node = r2r::Node::create(context, name, "").map_err(NodeError::failed_to("create the node"))?;
    refuse_unread_sections(&node.name().unwrap_or_default())?;
    Ok(node)
}

/// rcl's complaint without its source locations, and what to do about the usual ones.
fn explain(complaint: &str) -> String {
    let cause = complaint.split(", at ").next().unwrap_or(complaint);
    let advice = if cause.contains("same type") {
        ". ROS cannot read a list that mixes kinds of value: write [1.0, 2.5], not [1, 2.5]"
    } else if cause.contains("Sequences") {
        ". ROS cannot read a list of lists or of mappings"
    } else {
        ""
    };
    format!("{cause}{advice}")
}

/// r2r skips a section such as `/**/stgcs_planner`, which would leave the node on its defaults unawares.
fn refuse_unread_sections(name: &str) -> Result<(), NodeError> {
    for file in values_of("--params-file") {
        let text = std::fs::read_to_string(&file).unwrap_or_default();
        let sections: serde_yaml::Mapping = serde_yaml::from_str(&text).unwrap_or_default();
        let unread = |section: &&str| section.contains('*') && section.rsplit('/').next() == Some(name);
        if let Some(section) = sections.keys().filter_map(|key| key.as_str()).find(unread) {
            let cause = format!("{file}: the section {section} cannot be read; call it /** or {name}");
            return Err(NodeError::Arguments(cause));
        }
    }
    Ok(())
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
