//! The signals that stop a node, and a bound on the time that stopping takes.

use std::io::Write;
use std::sync::{Arc, OnceLock, Weak};
use std::thread;
use std::time::Duration;

use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::oneshot;

use super::{NodeError, rcl};

/// How long a node may take to leave. `ros2 launch` waits 5 s before it sends another signal.
const TIME_TO_LEAVE: Duration = Duration::from_secs(3);
/// How long rcl then has to shut down.
const LAST_CHANCE: Duration = Duration::from_millis(500);

/// SIGINT and SIGTERM.
pub(super) struct Signals([Signal; 2]);

impl Signals {
    pub(super) fn new() -> Result<Self, NodeError> {
        let listen = |kind| signal(kind).map_err(NodeError::failed_to("listen for signals"));
        Ok(Self([listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?]))
    }

    pub(super) async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

/// A thread that ends the process if it is still there a while after a signal, or after its work has ended.
///
/// Fast DDS can spin for minutes in destroying a node while others leave, and takes long over a large fleet's endpoints.
pub(super) struct Deadline {
    exit_code: oneshot::Sender<u8>,
    context: Arc<OnceLock<Weak<rcl::Context>>>,
}

impl Deadline {
    pub(super) fn new() -> Result<Self, NodeError> {
        let failed = || NodeError::failed_to("start a thread");
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(failed())?;
        let mut signals = {
            let _entered = runtime.enter();
            Signals::new()?
        };
        let ((exit_code, ended), context) =
            (oneshot::channel(), Arc::<OnceLock<Weak<rcl::Context>>>::default());
        let known = Arc::clone(&context);
        let watch = move || {
            let code = runtime.block_on(async {
                tokio::select! {
                    () = signals.next() => 0,
                    Ok(code) = ended => code,
                }
            });
            thread::sleep(TIME_TO_LEAVE);
            // The logger's lock, or rcl's, may be held by the thread that is stuck.
            let _ = thread::Builder::new().spawn(move || {
                known.get().and_then(Weak::upgrade).inspect(|context| context.shut_down());
            });
            let _ = writeln!(
                std::io::stderr(),
                "leaving the ROS graph took over {TIME_TO_LEAVE:?}, and was cut short"
            );
            thread::sleep(LAST_CHANCE);
            rcl::exit_at_once(code)
        };
        thread::Builder::new().name("deadline".into()).spawn(watch).map_err(failed())?;
        Ok(Self { exit_code, context })
    }

    /// Has it shut rcl down before it ends the process.
    pub(super) fn shuts_down(&self, context: &Arc<rcl::Context>) {
        self.context.get_or_init(|| Arc::downgrade(context));
    }

    /// The node's work has ended with this code.
    pub(super) fn begin(self, code: u8) {
        let _ = self.exit_code.send(code);
    }
}
